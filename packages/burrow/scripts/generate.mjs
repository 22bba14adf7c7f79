// Writes src/Messages.ts and src/internal/grpc/table.ts from proto/. With --check, fails if they are out of date.
// A comment after a field says how users see it: address, hex, secret, query or big-endian.
import { execFileSync } from "node:child_process"
import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { fileURLToPath } from "node:url"
import protobuf from "protobufjs"

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))

const root = new protobuf.Root().loadSync(
  readdirSync(at("proto"))
    .sort()
    .map((file) => at(`proto/${file}`)),
  { keepCase: true, alternateCommentMode: true }
)
root.resolveAll()

const everything = (space) => (space.nestedArray ?? []).flatMap((member) => [member, ...everything(member)])
const all = (kind) => everything(root).filter((member) => member instanceof kind)
const fullName = (member) => member.fullName.slice(1)

const renamed = { "tendermint.types.Header": "BlockHeader", "acm.ContractMeta": "StoredContractMeta" }
const nameOf = (member) => renamed[fullName(member)] ?? member.name

const scalars = {
  bytes: "Hex",
  string: "string",
  bool: "boolean",
  int32: "number",
  uint32: "number",
  int64: "bigint",
  uint64: "bigint"
}
const views = { address: "Address", hex: "Hex", query: "string | Where", "big-endian": "bigint" }
const isMessage = (field) => field.resolvedType instanceof protobuf.Type

const typeOf = (field) => {
  if (field.resolvedType) return nameOf(field.resolvedType)
  if (field.comment === "secret") return `Redacted.Redacted<${scalars[field.type]}>`
  return views[field.comment] ?? scalars[field.type]
}

const property = (field) =>
  field.repeated
    ? `readonly ${field.name}: ReadonlyArray<${typeOf(field)}>`
    : `readonly ${field.name}${isMessage(field) ? `?: ${typeOf(field)} | undefined` : `: ${typeOf(field)}`}`

const declaration = (type) =>
  type.fieldsArray.length === 0
    ? `export type ${nameOf(type)} = Record<string, never>`
    : `export interface ${nameOf(type)} {\n${type.fieldsArray.map(property).join("\n")}\n}`

const choices = (type) => Object.keys(type.values).sort((a, b) => type.values[a] - type.values[b])
const documented = (type, text) => `/** \`${fullName(type)}\` */\n${text}`

const messages = `import type { Address, Hex } from "@effect-web3/primitives"
import type { Redacted } from "effect"
import type { Where } from "./internal/condition.js"

export type { Input } from "./internal/grpc/input.js"

${[
  ...all(protobuf.Enum).map((type) =>
    documented(type, `export type ${nameOf(type)} = "${choices(type).join('" | "')}"`)
  ),
  ...all(protobuf.Type).map((type) => documented(type, declaration(type)))
].join("\n\n")}
`

const row = (field) => ({
  no: field.id,
  type: field.resolvedType ? nameOf(field.resolvedType) : field.type,
  ...(field.repeated && { repeated: true }),
  ...(field.comment && { view: field.comment })
})

const record = (members, key, value) => JSON.stringify(Object.fromEntries(members.map((m) => [key(m), value(m)])))
const byName = (members, value) => Object.fromEntries(members.map((member) => [member.name, value(member)]))
const signature = (method) => ({
  request: nameOf(method.resolvedRequestType),
  response: nameOf(method.resolvedResponseType),
  ...(method.responseStream && { stream: true })
})

const table = `import type { Field, Signature } from "./input.js"

export const enums: Record<string, ReadonlyArray<string>> = ${record(all(protobuf.Enum), nameOf, choices)}

export const messages: Record<string, Record<string, Field>> = ${record(all(protobuf.Type), nameOf, (type) => byName(type.fieldsArray, row))}

export const services: Record<string, Record<string, Signature>> = ${record(all(protobuf.Service), fullName, (service) => byName(service.methodsArray, signature))}
`

const biome = createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome")

for (const [path, source] of Object.entries({ "src/Messages.ts": messages, "src/internal/grpc/table.ts": table })) {
  const text = execFileSync(process.execPath, [biome, "format", `--stdin-file-path=${at(path)}`], {
    cwd: at("../.."),
    input: `// Generated from proto/ by scripts/generate.mjs. Do not edit.\n${source}`,
    encoding: "utf8"
  })
  if (!process.argv.includes("--check")) writeFileSync(at(path), text)
  else if (readFileSync(at(path), "utf8") !== text) throw new Error(`${path} is out of date: run npm run generate`)
}
