import { type ChildProcess, fork } from "node:child_process"
import { existsSync } from "node:fs"
import { Devnet, DevnetError } from "@effect-web3/devnet"
import { Duration, Effect, type Scope } from "effect"

const folder = new URL("../../tools/hardhat/", import.meta.url)

let host: ChildProcess | undefined
let lastId = 0

const startHost = (): ChildProcess => {
  if (!existsSync(new URL("node_modules/hardhat", folder))) throw new Error("Run this test with: npm run test:hardhat")
  const child = fork(new URL("host.mjs", folder), { execArgv: [], stdio: ["ignore", "ignore", "inherit", "ipc"] })
  child.unref()
  child.channel?.unref()
  return child.setMaxListeners(0)
}

const askHost = <A>(command: "start" | "stop", argument: unknown) =>
  Effect.async<A>((resume) => {
    if (!host?.connected) host = startHost()
    const [child, id] = [host, ++lastId]
    const finish = (outcome: Effect.Effect<A>) => {
      child.off("message", onMessage).off("exit", onExit)
      resume(outcome)
    }
    const onMessage = (answer: any) =>
      answer.id === id && finish(answer.error ? Effect.dieMessage(answer.error) : Effect.succeed(answer.result))
    const onExit = () => finish(Effect.dieMessage("Hardhat's process ended"))
    child.on("message", onMessage).on("exit", onExit).send({ id, command, argument })
  })

const requestTo =
  (url: string): Devnet.Devnet["request"] =>
  (method, params = []) =>
    Effect.tryPromise({
      try: async (signal): Promise<any> => {
        const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })
        return (await fetch(url, { method: "POST", body, signal })).json()
      },
      catch: () => new DevnetError({ reason: "NoAnswer", message: `Hardhat did not answer ${method}` })
    }).pipe(
      Effect.flatMap(({ error, result }) =>
        error
          ? Effect.fail(new DevnetError({ reason: "Refused", message: `Hardhat refused ${method}: ${error.message}` }))
          : Effect.succeed(result)
      )
    )

const lacks = (what: string) => Effect.dieMessage(`Hardhat has no ${what}. Start the test with needsAnvil("${what}").`)

const quantity = (value: number | bigint) => `0x${value.toString(16)}`

const anvilOptions = ["slotsPerEpoch", "ipcPath", "fork", "binary", "args"] as const

/**
 * A Hardhat chain of its own on loopback, until the scope closes, with the controls of a Devnet. Its block time may be
 * below a second. A test that uses it directly belongs in a `*.hardhat.ts` file, which `npm run test:hardhat` runs.
 */
export const hardhat = (options: Devnet.Options = {}): Effect.Effect<Devnet.Devnet, DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    for (const option of anvilOptions) if (options[option] !== undefined) return yield* lacks(option)
    const { automine = true, blockTime, chainId = 31337, hardfork } = options
    const mining = { auto: automine && blockTime === undefined, interval: Duration.toMillis(blockTime ?? 0) }
    const { accounts, port } = yield* Effect.acquireRelease(
      askHost<{ port: number; accounts: Devnet.Devnet["accounts"] }>("start", { chainId, hardfork, mining }),
      ({ port }) => askHost("stop", port)
    )
    const url = `http://127.0.0.1:${port}`
    const request = requestTo(url)
    const command = (method: string, ...params: ReadonlyArray<unknown>) => Effect.asVoid(request(method, params))
    let isOnTimer = mining.interval > 0
    const head = Effect.map(request("eth_blockNumber"), Number)
    const awaitBlocks = (blocks: number) =>
      Effect.flatMap(head, (from) =>
        Effect.repeat(Effect.delay(head, "10 millis"), { until: (now) => now >= from + blocks })
      )
    return Devnet.Devnet.of({
      url,
      wsUrl: `ws://127.0.0.1:${port}`,
      ipcPath: undefined,
      chainId,
      accounts,
      request,
      // evm_mine can crash Hardhat while its timer mines too, and hardhat_mine only reserves most of its blocks.
      mine: (blocks = 1) =>
        Effect.suspend(() =>
          isOnTimer ? awaitBlocks(blocks) : Effect.replicateEffect(command("evm_mine"), blocks, { discard: true })
        ),
      setAutomine: (enabled) => command("evm_setAutomine", enabled),
      setBlockTime: (interval) =>
        Effect.map(command("evm_setIntervalMining", Duration.toMillis(interval)), () => {
          isOnTimer = Duration.toMillis(interval) > 0
        }),
      snapshot: request("evm_snapshot"),
      revert: (snapshot) => command("evm_revert", snapshot),
      reorg: () => lacks("anvil_reorg"),
      rollback: () => lacks("anvil_rollback"),
      dropTransaction: (hash) => request("hardhat_dropTransaction", [hash]),
      setBaseFee: (wei) => command("hardhat_setNextBlockBaseFeePerGas", quantity(wei)),
      setBalance: (address, wei) => command("hardhat_setBalance", address, quantity(wei)),
      setCode: (address, code) => command("hardhat_setCode", address, code)
    })
  })
