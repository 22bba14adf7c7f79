import { Schema } from "effect"
import type { Request } from "./internal/client.js"
import { ask } from "./internal/wire.js"

/** The votes of one step of a round, and the authorities that have not voted. */
export interface Votes {
  readonly currentWeight: number
  readonly missing: ReadonlyArray<string>
}

/** A round of voting on finality. */
export interface Round {
  readonly round: number
  readonly totalWeight: number
  readonly thresholdWeight: number
  readonly prevotes: Votes
  readonly precommits: Votes
}

const Votes = Schema.Struct({ currentWeight: Schema.Int, missing: Schema.Array(Schema.String) })
const Round = Schema.Struct({
  round: Schema.Int,
  totalWeight: Schema.Int,
  thresholdWeight: Schema.Int,
  prevotes: Votes,
  precommits: Votes
})

/** The rounds in progress. */
export const roundState: Request<{
  readonly setId: number
  readonly best: Round
  readonly background: ReadonlyArray<Round>
}> = ask("grandpa_roundState", Schema.Struct({ setId: Schema.Int, best: Round, background: Schema.Array(Round) }))
