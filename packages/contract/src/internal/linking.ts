import { Address, Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import type { ArtifactError } from "../ArtifactError.js"
import type { Code, Libraries, LinkReferences } from "./artifactModel.js"
import { at, entriesAt, refuse } from "./artifactText.js"

/** Twenty bytes: since solc 0.5 a hash of the library's full name between `$`, and before that the name itself. */
const placeholder = /__.{38}/g

const hashed = (fullName: string): string => `__$${Hex.keccak256(Hex.fromText(fullName)).slice(2, 36)}$__`

const spelled = (name: string): string => `__${name.slice(0, 36)}`.padEnd(40, "_")

/** The source file, which may be empty, and the name in `path/File.sol:Name`. */
export const splitName = (fullName: string): readonly [source: string, name: string] => {
  const colon = fullName.lastIndexOf(":")
  return [fullName.slice(0, Math.max(colon, 0)), fullName.slice(colon + 1)]
}

/** Creation code with `0x`, or nothing for an interface's empty one. */
export const readBytecode = (text: string): Either.Either<string | undefined, ArtifactError> => {
  // solc ends unlinked code with comments that name the libraries.
  const digits = text.split("\n", 1)[0]!.trim().replace(/^0x/i, "")
  if (digits === "") return Either.right(undefined)
  return Hex.is(`0x${digits.replace(placeholder, "")}`)
    ? Either.right(`0x${digits}`)
    : refuse("Invalid", "The bytecode is not whole bytes of hex")
}

/** The full names of the libraries in those comments. */
export const namesInComments = (text: string): ReadonlyArray<string> =>
  text.split("\n").flatMap((line) => /^\/\/ \$[0-9a-f]{34}\$ -> (.+)/.exec(line)?.[1]?.trim() ?? [])

/** Each placeholder's text, and the full name of its library where that can be told. */
const placesIn = (bytecode: string, references: unknown, known: ReadonlyMap<string, string>) => {
  const declared = new Map<number, string>()
  for (const [source, libraries] of entriesAt(references)) {
    for (const [name, places] of entriesAt(libraries)) {
      for (const [, place] of entriesAt(places)) {
        const start = at(place, "start")
        if (typeof start !== "object") declared.set(Number(start), source ? `${source}:${name}` : name)
      }
    }
  }
  return Array.from(bytecode.matchAll(placeholder), ({ 0: text, index }) => {
    const start = (index - 2) / 2
    const written = /^__\$[0-9a-f]{34}\$__$/.test(text) ? undefined : text.slice(2).replace(/_+$/, "")
    return { text, start, fullName: declared.get(start) ?? known.get(text) ?? written }
  })
}

/** The full names of libraries, under each placeholder that could stand for them. */
export const byPlaceholder = (fullNames: ReadonlyArray<string>): ReadonlyMap<string, string> =>
  new Map(fullNames.flatMap((name) => [hashed(name), spelled(name)].map((text) => [text, name] as const)))

/** Link references in solc's form, also for the formats that have only placeholders. */
export const referencesOf = (
  bytecode: string,
  declared: unknown,
  known: ReadonlyMap<string, string>
): LinkReferences => {
  const sources = new Map<string, Map<string, Array<{ start: number; length: number }>>>()
  for (const { fullName, start } of placesIn(bytecode, declared, known)) {
    if (fullName === undefined) continue
    const [source, name] = splitName(fullName)
    const libraries = sources.get(source) ?? sources.set(source, new Map()).get(source)!
    const places = libraries.get(name) ?? libraries.set(name, []).get(name)!
    places.push({ start, length: 20 })
  }
  return Object.fromEntries(Array.from(sources, ([source, libraries]) => [source, Object.fromEntries(libraries)]))
}

export const link = (code: Code, libraries: Libraries = {}): Either.Either<Hex, ArtifactError> =>
  Either.gen(function* () {
    const text = code.bytecode ?? ""
    if (typeof text !== "string") return yield* refuse("Invalid", "The bytecode is not text: use Artifact.parse first")
    const bytecode = yield* readBytecode(text)
    if (bytecode === undefined) {
      return yield* refuse(
        "NoBytecode",
        "There is no bytecode: an interface or an abstract contract cannot be deployed"
      )
    }
    const places = placesIn(bytecode, code.linkReferences, byPlaceholder(Object.keys(libraries)))
    const needed = new Map(places.map(({ fullName, text }) => [text, fullName]))
    const shortNames = Array.from(needed.values(), (fullName) => splitName(fullName ?? "")[1])
    const addresses = new Map<string, string>()
    for (const [text, fullName] of needed) {
      if (fullName === undefined) {
        return yield* refuse(
          "Unlinked",
          `The bytecode needs the library ${text}, which it names only by that hash. Give its address in \`libraries\` as "File.sol:Name", with the file's whole path as the compiler got it`
        )
      }
      const name = splitName(fullName)[1]
      const key = shortNames.indexOf(name) === shortNames.lastIndexOf(name) ? name : fullName
      const given = at(libraries, fullName) ?? at(libraries, key)
      if (given === undefined) {
        return yield* refuse("Unlinked", `The bytecode needs a library: give the address of "${key}" in \`libraries\``)
      }
      const address = yield* Either.orElse(Address.parse(given), ({ message }) =>
        refuse("Unlinked", `The library "${key}": ${message}`)
      )
      addresses.set(text, address.slice(2))
    }
    return bytecode.replace(placeholder, (text) => addresses.get(text)!).toLowerCase() as Hex
  })
