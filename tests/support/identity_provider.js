// An OpenID Connect provider on loopback, which believes whatever its form is told.
// node identity_provider.js PORT CLIENT_SECRET REDIRECT_URI

import { Buffer } from "node:buffer";
import { generateKeyPairSync, sign } from "node:crypto";
import { argv } from "node:process";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, secret, redirectUri] = argv.slice(2);
const newKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
const key = newKey();
const people = new Map();

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "wsdb", client_secret: secret, redirect_uris: [redirectUri] }],
  jwks: { keys: [key.export({ format: "jwk" })] },
  pkce: { required: () => true },
  claims: { email: ["email", "email_verified"] },
  features: { devInteractions: { enabled: false } }, // its pages fetch a font from the internet
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: people.get(sub).email, email_verified: !people.get(sub).unverified }),
  }),
});

provider.use(async (context, next) => {
  if (!context.path.startsWith("/interaction/")) return next();
  if (context.method === "GET") {
    context.body = '<!doctype html><title>Provider</title><form method="post"><input name="email" aria-label="Email"><button>Go on</button></form>';
    return;
  }
  const person = Object.fromEntries(new URLSearchParams(await text(context.req)));
  const accountId = person.subject ?? person.email;
  people.set(accountId, person);
  const grant = new provider.Grant({ accountId, clientId: "wsdb" });
  grant.addOIDCScope("openid email");
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  context.redirect(await provider.interactionResult(context.req, context.res, result));
});

// A person's `forged` holds claims to put in their ID token, or says how to spoil its signature.
provider.use(async (context, next) => {
  await next();
  if (!context.body?.id_token) return;
  const [header, claims] = context.body.id_token.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64url")));
  const { forged } = people.get(claims.sub);
  if (!forged) return;
  const { alg = header.alg, has_other_key: hasOtherKey, ...changes } = JSON.parse(forged);
  const signed = [{ ...header, alg }, { ...claims, ...changes }].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  const signature = alg === "none" ? "" : sign("sha256", Buffer.from(signed), hasOtherKey ? newKey() : key).toString("base64url");
  context.body.id_token = `${signed}.${signature}`;
});

provider.listen(Number(port), "127.0.0.1", () => console.log("listening"));
