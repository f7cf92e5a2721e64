import { keyManager } from "../keys/key_manager.js";

export default {
  label: "My keys",
  title: "Your account's keys",
  purpose: "Make a key for a colleague, a program or a radio. Replace one that is old, and revoke one that is lost.",
  roles: ["operator", "licensee", "broadcaster"],
  isMapless: true,
  styles: "/console/views/key.css",
  render: keyManager,
};
