// The records and the builds behind them, for the command's `import`, `verify` and `export`. It is not public API.
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { JournalError } from "@effect-web3/send"
import { Effect, type Scope } from "effect"
import type { DeployError } from "./Errors.js"
import { onFiles, type Store } from "./internal/store.js"

export {
  advice as buildAdvice,
  byRuntime,
  type Compiled,
  type Libraries,
  librariesIn,
  readBuilds
} from "./internal/buildInfo.js"
export { initCodeOf, logicHashOf } from "./internal/bytecode.js"
export { factory } from "./internal/create2.js"
export { adminOf, implementationOf } from "./internal/proxy/erc1967.js"
export { proxyBuilds } from "./internal/proxy/openZeppelin.js"
export { read } from "./internal/recordFile.js"
export { isName } from "./internal/records.js"

/** The records of the Provider's chain, locked and checked as for a run. */
export const open = (
  directory: string
): Effect.Effect<
  Pick<Store, "records" | "save">,
  DeployError | JournalError | ProviderError,
  Provider.Provider | Scope.Scope
> => Effect.flatMap(Eth.chainId, (chainId) => onFiles(directory, chainId, new Set()))
