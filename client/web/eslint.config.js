import js from "@eslint/js";
import globals from "globals";

// The patterns start at the top of the repository, where ./dev lint runs ESLint.
export default [
  js.configs.recommended,
  { languageOptions: { globals: globals.browser }, rules: { eqeqeq: "error", "prefer-const": "error" } },
  { files: ["tests/**"], languageOptions: { globals: globals.node } },
];
