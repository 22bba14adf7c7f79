import { Either } from "effect"
import { MetadataError } from "../Errors.js"

const longestCompared = 64

/** `transferKeepAlive`, `transfer_keep_alive` and `TransferKeepAlive` are one name. */
export const normal = (name: string): string => name.replaceAll("_", "").toLowerCase()

/** The place of a name: as written, or else in any case. -1 if there is none. */
export const indexOfName = (names: ReadonlyArray<string>, name: string): number => {
  const exact = names.indexOf(name)
  const wanted = exact < 0 ? normal(String(name)) : undefined
  return wanted === undefined ? exact : names.findIndex((other) => normal(other) === wanted)
}

const distance = (a: string, b: string): number => {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + Number(a[i] !== b[j])))
    row = next
  }
  return row[b.length]!
}

/** Says that there is no such name, and which is nearest. A name that goes on from the wanted one counts as near. */
export const noSuch = (kind: string, name: string, names: ReadonlyArray<string>): string => {
  const shown = String(name).slice(0, longestCompared)
  const wanted = normal(shown)
  const score = (other: string) => (normal(other).startsWith(wanted) ? 1.5 : distance(wanted, normal(other)))
  const [nearest] = names.map((other) => [other, score(other)] as const).sort((a, b) => a[1] - b[1])
  return `no ${kind} ${JSON.stringify(shown)}. ${nearest ? `Did you mean "${nearest[0]}"?` : "There are none"}`
}

export const find = <A extends { readonly name: string }>(
  owner: string,
  kind: string,
  items: ReadonlyArray<A>,
  name: string
): Either.Either<A, MetadataError> => {
  const names = items.map((item) => item.name)
  return Either.fromNullable(
    items[indexOfName(names, name)],
    () => new MetadataError({ reason: "UnknownName", message: `${owner} has ${noSuch(kind, name, names)}` })
  )
}
