// The import rules of docs/architecture.md, as an ESLint plugin.
const { dirname, relative, resolve } = require("node:path");

// Helpers and interfaces that belong to no layer, and so serve them all.
const SHARED = /^protocol\/[^/]+$/;
const SIM_MODELS = /^hosts\/sim\/models\/(buses|cards|chips|lan)\//;

/** The first entry that matches a file says what it may import: anything of `code`, and only types of `types`. */
const LAYERS = [
  { files: /^main\.ts$/, code: /^(drivers|protocol|storage|ui)\// },
  { files: SHARED, code: SHARED },
  { files: /^protocol\/net\//, code: /^protocol\/net\// },
  { files: /^protocol\/cards\//, code: /^protocol\/cards\// },
  { files: /^protocol\/(orbit|reader|access)\//, code: /^protocol\/(orbit|reader|access|net|cards)\// },
  {
    files: /^protocol\/update\//,
    code: /^protocol\/(update|net)\//,
    types: /^protocol\/orbit\/devices$/,
  },
  { files: /^drivers\//, code: /^drivers\//, types: /^(protocol|storage|ui)\// },
  {
    files: /^storage\//,
    code: /^(storage\/|protocol\/(reader\/tap-log|access\/stores)$)/,
    types: /^protocol\/orbit\/devices$/,
  },
  { files: /^ui\//, code: /^ui\//, types: /^protocol\/orbit\/devices$/ },
  { files: /^hosts\/esp32\//, code: /^(main$|(drivers|protocol|hosts\/esp32)\/)/, packages: true },
  { files: /^hosts\/sim\/guest\//, code: /^(main$|drivers\/|hosts\/sim\/guest\/)/ },
  { files: /^hosts\/tools\/panel\/page\//, code: /^hosts\/tools\/panel\/page\// },
  // A model that shared code with its driver would share its mistakes.
  { files: SIM_MODELS, code: /^hosts\/sim\/(?!guest)/, packages: true, shunsShared: true },
  { files: /^hosts\/sim\//, code: /^(?!tests\/|hosts\/(esp32|tools))/, packages: true },
  { files: /^hosts\/tools\//, code: /^(?!tests\/|hosts\/esp32)/, packages: true },
];

function objection(file, specifier, isTypeOnly) {
  const layer = LAYERS.find(({ files }) => files.test(file));
  if (!layer) return `${file} belongs to no layer`;
  if (!specifier.startsWith("."))
    return layer.packages ? undefined : "firmware may not import packages or Node's modules";
  const target = relative(__dirname, resolve(__dirname, dirname(file), specifier));
  if (layer.code.test(target) || (SHARED.test(target) && !layer.shunsShared)) return undefined;
  if (layer.types?.test(target))
    return isTypeOnly ? undefined : `${file} may import only types from ${target}`;
  return `${file} may not import ${target}`;
}

const imports = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const check = (node) => {
      if (!node.source) return;
      const isTypeOnly = (node.importKind ?? node.exportKind) === "type";
      const message = objection(relative(__dirname, context.filename), String(node.source.value), isTypeOnly);
      if (message) context.report({ node, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};

module.exports = { rules: { imports }, objection };
