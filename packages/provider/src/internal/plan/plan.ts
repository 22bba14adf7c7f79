// All that one cursor reads for a Source: its own parts, and those that name the addresses of its Watchlists. Pure.
import { Either, Option } from "effect"
import { invalidRequest } from "../method.js"
import type { ProviderError } from "../service.js"
import { leastDepth } from "../stream/horizon.js"
import type { Options } from "../stream/options.js"
import { defaultMaxRange, type List, listsIn, type Part } from "./part.js"

export interface Role {
  readonly part: Part
  /** The list whose addresses its events name. Without one, they are delivered. */
  readonly fills: Extract<List, { _tag: "FromEvents" }> | undefined
  /** Its `toBlock`, unless the whole Source ends there. Others read on past such an end, so it must never move. */
  readonly end: Options["toBlock"]
}

export interface Plan {
  /** Each comes after those that fill its lists. */
  readonly roles: ReadonlyArray<Role>
  readonly lists: ReadonlyArray<List>
  /** The cursor's. It has a `toBlock` if all that it delivers ends at the same. */
  readonly options: Options & { readonly maxRange: number }
}

const strictest = (all: ReadonlyArray<Options>): Either.Either<Options["confirmations"], string> => {
  const wanted = all.map(({ confirmations = 0 }) => confirmations)
  const blocks = Math.max(0, ...wanted.filter((one) => typeof one === "number"))
  const tag = (["finalized", "safe"] as const).find((one) => wanted.includes(one))
  return tag && blocks > 0
    ? Either.left(`one Source waits for "${tag}" and another for ${blocks} confirmations. Give both the same`)
    : Either.right(tag ?? blocks)
}

const deepest = (all: ReadonlyArray<Options>): number | undefined => {
  const depth = Math.max(...all.map(({ reorgDepth = 0 }) => reorgDepth))
  return depth <= leastDepth && all.some(({ reorgDepth }) => reorgDepth === undefined) ? undefined : depth
}

export const planOf = (name: string, parts: ReadonlyArray<Part>): Either.Either<Plan, unknown> => {
  const roles: Array<Role> = []
  const lists = new Set<List>()
  const failures: Array<unknown> = []
  const own = parts.map(({ options }) => options)
  const toBlock = own.every((one) => one.toBlock === own[0]!.toBlock) ? own[0]!.toBlock : undefined
  const visit = (part: Part, fills: Role["fills"]): void => {
    for (const list of listsIn(part)) {
      if (!list || lists.has(list)) continue
      lists.add(list)
      if (list._tag !== "FromEvents") continue
      failures.push(...Option.toArray(Either.getLeft(list.parts)))
      for (const naming of Either.getOrElse(list.parts, () => [])) visit(naming, list)
    }
    roles.push({ part, fills, end: part.options.toBlock === toBlock ? undefined : part.options.toBlock })
  }
  for (const part of parts) visit(part, undefined)
  if (failures.length > 0) return Either.left(failures[0])

  const limits = roles.flatMap(({ part }) => part.options.maxRange ?? [])
  return Either.mapBoth(strictest(own), {
    onLeft: (detail): ProviderError => invalidRequest(name, detail),
    onRight: (confirmations) => ({
      roles,
      lists: [...lists],
      options: {
        toBlock,
        confirmations,
        reorgDepth: deepest(own),
        concurrency: Math.max(...own.map(({ concurrency = 0 }) => concurrency)) || undefined,
        onProgress: own.find(({ onProgress }) => onProgress)?.onProgress,
        maxRange: limits.length > 0 ? Math.min(...limits) : defaultMaxRange
      }
    })
  })
}

/** Part of a checkpoint's fingerprint, so its form must not change. */
export const identityOf = ({ lists, roles }: Plan): ReadonlyArray<unknown> => {
  const indexOf = (list: List | undefined) => (list ? lists.indexOf(list) : null)
  return [
    lists.map((list) => (list._tag === "Fixed" ? list.addresses : list._tag === "Named" ? list.name : null)),
    roles.map(({ end, fills, part }) => [
      { ...part.subject, lists: listsIn(part).map(indexOf) },
      part.keys,
      String(part.options.fromBlock ?? "next"),
      String(end ?? "none"),
      indexOf(fills)
    ])
  ]
}
