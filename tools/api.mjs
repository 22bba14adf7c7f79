// Compares the public names and types of a build with api/, or with --write records them there.
// It also fails on an export without a doc comment, on `any`, and on declarations that need skipLibCheck.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import ts from "typescript"
import { root } from "../scripts/workspaces.mjs"
import { entries } from "./entries.mjs"

const dist = join(root, "dist")
const program = ts.createProgram(Object.values(entries), {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  strict: true
})
const checker = program.getTypeChecker()

/** A member under a symbol that is not exported. Users cannot reach it, so its type is not promised. */
const isSealed = (node) =>
  ts.isPropertySignature(node) &&
  ts.isComputedPropertyName(node.name) &&
  declarationsOf(checker.getSymbolAtLocation(node.name.expression)).some(
    (symbol) => isOurs(symbol) && /\/(internal|dist\/source)\//.test(symbol.getSourceFile().fileName)
  )

const printer = ts.createPrinter(
  { removeComments: true },
  {
    substituteNode: (_, node) =>
      node.parent && isSealed(node.parent) && node === node.parent.type
        ? ts.factory.createKeywordTypeNode(ts.SyntaxKind.UnknownKeyword)
        : node
  }
)
const problems = []
const printed = new Set()

const isOurs = (node) => node.getSourceFile().fileName.startsWith(dist)
const isTopLevel = (node) =>
  ts.isSourceFile((ts.isVariableDeclaration(node) ? node.parent.parent : node).parent ?? node)
const byName = (a, b) => (a.name < b.name ? -1 : 1)

/** The declarations behind a name. `Hex` is both a module and a type, so each step of an alias may have some. */
const declarationsOf = (symbol) => {
  if (symbol === undefined) return []
  const own = (symbol.declarations ?? []).filter(
    (node) => ts.isSourceFile(node) || ts.isDeclarationStatement(node) || ts.isVariableDeclaration(node)
  )
  return symbol.flags & ts.SymbolFlags.Alias
    ? [...own, ...declarationsOf(checker.getImmediateAliasedSymbol(symbol))]
    : own
}

const textOf = (node) =>
  `${ts.isVariableDeclaration(node) ? "const " : ""}${printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())}`.replace(
    /^(export )?(declare )?/,
    ""
  )

const snapshotOf = (file) => {
  const sections = []
  const mentioned = new Set()

  const scan = (node, name) => {
    if (isSealed(node)) return
    // A constraint or a pattern may say `any`; a result may not.
    if (
      node.kind === ts.SyntaxKind.AnyKeyword &&
      !ts.findAncestor(node, (up) => ts.isTypeParameterDeclaration(up) || ts.isConditionalTypeNode(up))
    ) {
      problems.push(`${name} has the type any`)
    }
    if (ts.isIdentifier(node)) {
      for (const target of declarationsOf(checker.getSymbolAtLocation(node))) {
        if (isOurs(target) && !ts.isSourceFile(target) && isTopLevel(target)) mentioned.add(target)
      }
    }
    ts.forEachChild(node, (child) => scan(child, name))
  }

  const record = (node, name) => {
    printed.add(node)
    sections.push(`// ${name}\n${textOf(node)}`)
    scan(node, name)
  }

  const visit = (module, prefix) => {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(module)).toSorted(byName)) {
      const name = `${prefix}${symbol.name}`
      const declarations = [...new Set(declarationsOf(symbol))]
      const leaves = declarations.filter((node) => !ts.isSourceFile(node))
      if (leaves.length > 0 && !leaves.some((node) => ts.getJSDocCommentsAndTags(node).length > 0)) {
        problems.push(`${name} has no doc comment`)
      }
      for (const node of leaves) record(node, name)
      for (const node of declarations.filter(ts.isSourceFile)) visit(node, `${name}.`)
    }
  }

  visit(program.getSourceFile(file), "")
  // What an export's type is made of is promised too, though its name is not.
  for (const node of mentioned) {
    if (!printed.has(node)) record(node, `not exported: ${relative(dist, node.getSourceFile().fileName)}`)
  }
  return `${sections.join("\n\n")}\n`
}

for (const file of program.getSourceFiles().filter(isOurs)) {
  for (const { messageText } of program.getSemanticDiagnostics(file)) {
    problems.push(`${relative(root, file.fileName)}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`)
  }
}

mkdirSync(join(root, "api"), { recursive: true })
for (const [name, file] of Object.entries(entries)) {
  const path = join(root, "api", `${name.split("/").at(-1)}.txt`)
  const snapshot = snapshotOf(file)
  if (process.argv.includes("--write")) writeFileSync(path, snapshot)
  else if (!existsSync(path) || readFileSync(path, "utf8") !== snapshot) {
    problems.push(
      `${name} differs from ${relative(root, path)}. Run npm run api, and check in the diff that nothing breaks.`
    )
  }
}

if (problems.length > 0) {
  console.error([...new Set(problems)].join("\n"))
  process.exit(1)
}
console.log(`The public API is as recorded: ${printed.size} declarations`)
