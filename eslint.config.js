import js from "@eslint/js";
import globals from "globals";

const vendored = { L: "readonly", h3: "readonly", topojson: "readonly" };

export default [
  { ignores: [".venv/", "**/vendor/"] },
  { ...js.configs.recommended, languageOptions: { globals: { ...globals.browser, ...vendored } } },
];
