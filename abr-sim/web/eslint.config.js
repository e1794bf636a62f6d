import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["uplot/"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } }, rules: { eqeqeq: "error" } },
  { files: ["*.test.js"], languageOptions: { globals: globals.node } },
];
