import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Effect, Logger } from "effect"
import { Account, Deploy, Provider } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { tempDirectory } from "~test/databases"
import { run } from "../../apps/cli/test/support.js"
import { type BatchFile, build, protocol } from "./support.js"

/** A chain that is not local, a folder of records, and the protocol's build info. */
export const setUp = Effect.gen(function* () {
  const devnet = yield* Devnet.make({ chainId: 5 })
  const proxy = yield* FaultProxy.make(devnet.url)
  const [directory, buildInfo] = [yield* tempDirectory, yield* tempDirectory]
  writeFileSync(join(buildInfo, "build.json"), JSON.stringify(build))
  const logs: Array<string> = []
  const [me] = devnet.accounts

  const as = (effect: Effect.Effect<any, any, any>, account = 0): Effect.Effect<any, any> =>
    Effect.provide(effect, [
      Provider.layer({ url: proxy.url, pollInterval: "20 millis" }),
      Account.layerPrivateKey(devnet.accounts[account]!.privateKey),
      Logger.replace(
        Logger.defaultLogger,
        Logger.make(({ message }) => logs.push(String(message)))
      )
    ]) as never
  const deploy = (script: Effect.Effect<any, any, any>, options: Deploy.Options = {}) =>
    as(Deploy.run(script, { directory, ...options }))
  const batchFiles = () =>
    (existsSync(directory) ? readdirSync(directory) : []).filter((name) => name.includes("safe-"))
  return {
    devnet,
    proxy,
    directory,
    buildInfo,
    logs,
    me: me.address,
    as,
    deploy,
    refusal: (...args: Parameters<typeof deploy>) => Effect.flip(deploy(...args)),
    vault: (contract: string, options: object = {}): Effect.Effect<any, any, any> =>
      Deploy.proxy("Vault", protocol[contract], {
        kind: "uups",
        buildInfo,
        initialize: (vault: any) => vault.request.initialize(me.address),
        ...options
      }),
    command: (args: ReadonlyArray<string>, env: Record<string, string> = {}) =>
      run([...args, "--directory", directory], { ETH_RPC_URL: proxy.url, ...env }),
    sent: Effect.map(devnet.request("eth_getTransactionCount", [me.address, "pending"]), Number),
    records: () => JSON.parse(readFileSync(join(directory, "5.json"), "utf8")),
    batchFiles,
    batch: (): BatchFile => JSON.parse(readFileSync(join(directory, batchFiles()[0]!), "utf8"))
  }
})
