// Everything that comes from an artifact reaches generated code through these functions.

const reservedWords = new Set(
  `abstract any arguments as async await bigint boolean break case catch class const continue debugger declare default
  delete do else enum eval export extends false finally for function if implements import in infer instanceof interface
  intrinsic is keyof let never new null number object package private protected public readonly return static string
  super switch symbol this throw true try type typeof undefined unique unknown var void while with yield`.split(/\s+/)
)

// These are names of types or operators on them, and fine for a parameter.
const fineForValues =
  /^(abstract|any|as|async|bigint|boolean|declare|is|never|number|object|string|symbol|type|unique)$/

// In any script, this many letters fit in a file name.
const longestName = 80

const legal = (name: string): string =>
  name
    .normalize("NFKC")
    .replace(/[^\p{Ll}\p{Lu}\p{Lo}\d_$]+|[\u{10000}-\u{10ffff}]+/gu, "_")
    .slice(0, longestName)
    .replace(/^(?=\d|$)/, "_")

/** The nearest name that can stand for a type or a module. */
export const typeName = (name: string): string => (reservedWords.has(legal(name)) ? `${legal(name)}_` : legal(name))

/** The nearest name that can stand for a parameter. */
export const valueName = (name: string): string => (fineForValues.test(name) ? name : typeName(name))

/** Gives out each name once: a second `Order` becomes `Order_2`. */
export const namer = (taken: ReadonlyArray<string> = [], fold = (name: string) => name): ((name: string) => string) => {
  const uses = new Map(taken.map((name) => [fold(name), 1]))
  return (name) => {
    let candidate = name
    while (uses.has(fold(candidate))) {
      uses.set(fold(name), uses.get(fold(name))! + 1)
      candidate = `${name}_${uses.get(fold(name))}`
    }
    uses.set(fold(candidate), 1)
    return candidate
  }
}

export const quoted = (text: string): string =>
  JSON.stringify(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)

/** A member's name in a type. Bare, `new` would declare a constructor. */
export const key = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) && name !== "new" ? name : quoted(name))

const indent = (text: string): string => text.replace(/^(?=.)/gm, "  ")

export const block = (lines: ReadonlyArray<string>, [open, close] = ["{", "}"], separator = ""): string =>
  lines.length === 0 ? open + close : `${open}\n${indent(lines.join(`${separator}\n`))}\n${close}`

const width = 110

/** JSON as an expression, with short values on one line. */
export const literal = (value: unknown): string => {
  if (typeof value !== "object" || value === null) return typeof value === "string" ? quoted(value) : String(value)
  const isList = Array.isArray(value)
  const members = Object.entries(value).map(([name, member]) =>
    isList ? literal(member) : `${name === "__proto__" ? `[${quoted(name)}]` : key(name)}: ${literal(member)}`
  )
  const line = isList ? `[${members.join(", ")}]` : `{ ${members.join(", ")} }`
  const fits = members.length > 0 && line.length <= width && !line.includes("\n")
  return fits ? line : block(members, isList ? ["[", "]"] : ["{", "}"], ",")
}

/** Text that can neither end a comment nor give the compiler a directive. */
export const prose = (text: string): string =>
  text
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?!\n)[\p{Cc}\p{Cf}\p{Cs}]/gu, " ")
    .replaceAll("*/", "*\\/")
    .replaceAll("@", "\\@")
    .trim()

const wrap = (line: string): Array<string> => {
  const lines = [""]
  for (const word of line.split(" ").filter(Boolean)) {
    const last = lines.at(-1)!
    if (last !== "" && last.length + word.length >= width) lines.push(word)
    else lines[lines.length - 1] = last === "" ? word : `${last} ${word}`
  }
  return lines
}

/** A JSDoc comment and its line break, from parts that went through `prose`. Nothing if they are empty. */
export const jsdoc = (...parts: ReadonlyArray<string>): string => {
  const lines = parts.filter(Boolean).flatMap((part) => part.split("\n").flatMap(wrap))
  if (lines.length <= 1) return lines.length === 0 ? "" : `/** ${lines[0]} */\n`
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`
}
