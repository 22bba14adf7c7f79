import * as NodeRuntime from "@effect/platform-node-shared/NodeRuntime"
import * as ConfigProvider from "effect/ConfigProvider"
import * as Effect from "effect/Effect"
import type { Teardown } from "effect/Runtime"

/**
 * Effect 4's default reads the environment once, and so would miss what a `.env` file adds. It also takes an empty
 * variable for one that is not set, which would send a command with an empty `ETH_RPC_URL` to the default node.
 */
const environment = ConfigProvider.make((path) => ConfigProvider.fromEnv({ preserveEmptyStrings: true }).load(path))

export const runMain = <A, E>(
  main: Effect.Effect<A, E>,
  options?: {
    readonly disableErrorReporting?: boolean
    /** Effect 4's `runMain` leaves the logger alone. */
    readonly disablePrettyLogger?: true
    readonly teardown?: Teardown
  }
): void => NodeRuntime.runMain(Effect.provideService(main, ConfigProvider.ConfigProvider, environment), options)
