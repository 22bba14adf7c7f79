import { Context, Effect } from "effect"
import type { BlockId } from "./Requests.js"

/** The identity of `Current` in a context. */
export interface Current {
  readonly _: unique symbol
}

/** The block of the reads of state that name none, as `withParam({ block })` sets it. */
export const Current: Context.Reference<Current, BlockId | undefined> = Context.Reference<Current>()(
  "@effect-web3/provider/AmbientBlock",
  { defaultValue: (): BlockId | undefined => undefined }
)

/** Runs an effect on the present state, whatever block is set around it. */
export const ignore = <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(self, Current, undefined)
