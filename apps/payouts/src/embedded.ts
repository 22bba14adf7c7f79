// For trying the service out. A copy that always has ETH_RPC_URL can drop this file and token.json.
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { ConfigProvider, Effect } from "effect"
import { Account, Contract, type Hex, Provider, Units } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import token from "./token.json" with { type: "json" }

export const onEmbeddedChain = <E, R>(main: Effect.Effect<never, E, R>) =>
  Effect.gen(function* () {
    const { url, accounts } = yield* Devnet.make({ blockTime: "250 millis" })
    const { privateKey } = accounts[0]
    const artifact = { abi: ["constructor(uint256 supply)"], bytecode: token.bytecode as Hex } as const
    const { address } = yield* Effect.provide(Contract.deploy(artifact, [Units.ether("1000000")]), [
      Provider.layer({ url, pollInterval: "100 millis" }),
      Account.layerPrivateKey(privateKey)
    ])
    // A database must not outlive its chain.
    const folder = mkdtempSync(join(tmpdir(), "payouts-"))
    yield* Effect.addFinalizer(() => Effect.sync(() => rmSync(folder, { recursive: true })))
    yield* Effect.logInfo(`Embedded chain at ${url}, with an ERC-20 at ${address}`)
    const yours = Object.entries(process.env).filter(([name]) => !/^(ETH_|MORE_|CHAIN_ID)/.test(name))
    const own = { ETH_RPC_URL: url, ETH_PRIVATE_KEY: privateKey, DATABASE_URL: `file:${join(folder, "payouts.db")}` }
    const settings = { PAYOUTS_TOKEN: "local", POLL_INTERVAL: "100 millis", ...Object.fromEntries(yours), ...own }
    return yield* Effect.withConfigProvider(main, ConfigProvider.fromJson(settings))
  })
