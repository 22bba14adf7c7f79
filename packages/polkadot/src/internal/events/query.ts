import { Either } from "effect"
import { ScaleError } from "../../Errors.js"
import { normal } from "../names.js"

/** Which events, from which blocks. */
export interface EventsQuery {
  /** Default: every pallet. */
  readonly pallet?: string | undefined
  /** Events of that pallet. Default: all of them. */
  readonly names?: ReadonlyArray<string> | undefined
  /** `"finalized"` is the last finalized block at the start. Default: the one after that. */
  readonly fromBlock?: number | bigint | "finalized" | undefined
  /** The stream ends after this block. By default it follows the chain. */
  readonly toBlock?: number | bigint | "finalized" | undefined
}

const isBound = (bound: unknown) =>
  bound === undefined ||
  bound === "finalized" ||
  ((typeof bound === "number" || typeof bound === "bigint") && Number.isSafeInteger(Number(bound)) && bound >= 0)

export const check = (query: EventsQuery): Either.Either<void, ScaleError> => {
  const { names, pallet } = query
  const invalid = (path: keyof EventsQuery, detail: string) => Either.left(new ScaleError({ path, detail }))
  if (pallet !== undefined && typeof pallet !== "string") return invalid("pallet", "expected the name of one pallet")
  if (names !== undefined) {
    if (pallet === undefined) return invalid("pallet", "it is needed with `names`")
    if (!Array.isArray(names) || names.length === 0 || names.some((name) => typeof name !== "string")) {
      return invalid("names", "expected a list of one name or more. For all events, leave it out")
    }
  }
  const bad = (["fromBlock", "toBlock"] as const).find((key) => !isBound(query[key]))
  return bad ? invalid(bad, `expected a block's number or "finalized", got ${String(query[bad])}`) : Either.void
}

/** The same for every spelling of a query. Checkpoints store its hash, so its form must not change. */
export const identityOf = ({ fromBlock, names, pallet }: EventsQuery): ReadonlyArray<unknown> => [
  "Polkadot.events",
  pallet === undefined ? null : normal(pallet),
  names === undefined ? null : [...new Set(names.map(normal))].sort(),
  String(fromBlock ?? "next")
]
