import { Context, Duration, Effect, Layer, Predicate, Redacted, type Scope } from "effect"
import { DevnetError } from "./DevnetError.js"
import * as FaultProxy from "./FaultProxy.js"
import * as anvil from "./internal/anvil.js"
import { type Fault, overHttp, scrub } from "./internal/upstream.js"

type Hex = `0x${string}`

/** A funded account, which the node also signs for. Its key is a public test key. */
export interface Account {
  readonly address: Hex
  readonly privateKey: Hex
}

/** A transaction for the new side of a reorg. */
export interface Replacement {
  /** Signed bytes, or a request in wire form (hex quantities) from one of the accounts. */
  readonly transaction: Hex | Readonly<Record<string, unknown>>
  /** Which of the new blocks holds it. Default: 0, the first. */
  readonly offset?: number | undefined
}

type Five<A> = [A, A, A, A, A]

/** A running anvil. */
export interface Devnet {
  readonly url: string
  readonly wsUrl: string
  /** Present when `ipcPath` was asked for. */
  readonly ipcPath: string | undefined
  readonly chainId: number
  /** Ten accounts with 10,000 ether each. */
  readonly accounts: readonly [...Five<Account>, ...Five<Account>, ...Array<Account>]
  /** Any RPC method, in wire form. The result is not checked against `A`. */
  readonly request: <A = unknown>(method: string, params?: ReadonlyArray<unknown>) => Effect.Effect<A, DevnetError>
  /** Mines blocks (default 1) from the pool. */
  readonly mine: (blocks?: number) => Effect.Effect<void, DevnetError>
  /** Whether each transaction is mined as it arrives. */
  readonly setAutomine: (enabled: boolean) => Effect.Effect<void, DevnetError>
  /** Mines on a timer instead, rounded up to whole seconds. Zero stops all mining but `mine`. */
  readonly setBlockTime: (interval: Duration.DurationInput) => Effect.Effect<void, DevnetError>
  /** Remembers the chain as it is, and gives the id to `revert` to. */
  readonly snapshot: Effect.Effect<Hex, DevnetError>
  /** Returns to a snapshot, which uses it up along with all later ones. */
  readonly revert: (snapshot: Hex) => Effect.Effect<void, DevnetError>
  /** Replaces the newest blocks with as many new ones. Their transactions vanish; they do not return to the pool. */
  readonly reorg: (depth: number, replacements?: ReadonlyArray<Replacement>) => Effect.Effect<void, DevnetError>
  /** Removes the newest blocks, and tells no subscriber. */
  readonly rollback: (depth: number) => Effect.Effect<void, DevnetError>
  /** Removes a transaction from the pool, and says whether it was there. */
  readonly dropTransaction: (hash: Hex) => Effect.Effect<boolean, DevnetError>
  /** Sets the base fee of the next block, in wei. */
  readonly setBaseFee: (wei: bigint) => Effect.Effect<void, DevnetError>
  readonly setBalance: (address: Hex, wei: bigint) => Effect.Effect<void, DevnetError>
  readonly setCode: (address: Hex, code: Hex) => Effect.Effect<void, DevnetError>
}

/** The tag of a running anvil. */
export const Devnet: Context.Tag<Devnet, Devnet> = Context.GenericTag("@effect-web3/devnet/Devnet")

/** How to start anvil. */
export interface Options {
  /** Default: 31337, or that of the forked chain. */
  readonly chainId?: number | undefined
  /** Such as "berlin" or "prague". Default: the newest. */
  readonly hardfork?: string | undefined
  /** "safe" is this many blocks behind the head, and "finalized" twice as many. Default: 32. */
  readonly slotsPerEpoch?: number | undefined
  /** Default: true. */
  readonly automine?: boolean | undefined
  /** Mines on a timer, in place of automine. */
  readonly blockTime?: Duration.DurationInput | undefined
  /** Also listens on a socket file at this path. */
  readonly ipcPath?: string | undefined
  /** Starts from another chain's state. The URL reaches neither anvil's arguments nor an error. */
  readonly fork?: { readonly url: string | Redacted.Redacted; readonly blockNumber?: bigint | undefined } | undefined
  /** An anvil to run in place of the one from `@foundry-rs/anvil`: a path, or a name on PATH. */
  readonly binary?: string | undefined
  /** Further arguments for anvil. */
  readonly args?: ReadonlyArray<string> | undefined
}

const flag = (name: string, value: string | number | bigint | undefined): Array<string> =>
  value === undefined ? [] : [`--${name}=${value}`]

const quantity = (value: number | bigint): string => `0x${value.toString(16)}`

const accountsIn = (banner: string): Array<Account> => {
  const keys = [...banner.matchAll(/^\(\d+\) (0x[0-9a-f]{64})\b/gm)]
  return [...banner.matchAll(/^\(\d+\) (0x[0-9a-fA-F]{40})\b/gm)].map((match, index) => ({
    address: match[1]!.toLowerCase() as Hex,
    privateKey: keys[index]![1] as Hex
  }))
}

const errorOf = (method: string, { action }: Fault): DevnetError =>
  action._tag === "Error" && Predicate.isRecord(action.error)
    ? new DevnetError({ reason: "Refused", message: `anvil refused ${method}: ${action.error.message}` })
    : new DevnetError({ reason: "NoAnswer", message: `anvil did not answer ${method}: is its scope still open?` })

/** anvil takes a fork's URL only as an argument, which `ps` shows to everyone. So it is given that of a relay. */
const forkThroughRelay = (fork: NonNullable<Options["fork"]>) =>
  Effect.map(FaultProxy.make(fork.url), (relay) => {
    const url = new URL(Redacted.isRedacted(fork.url) ? Redacted.value(fork.url) : fork.url)
    return {
      args: [
        ...flag("fork-url", url.protocol.startsWith("ws") ? relay.wsUrl : relay.url),
        ...flag("fork-block-number", fork.blockNumber),
        // The cache on disk is keyed by chain id and height, which local chains share.
        "--no-storage-caching"
      ],
      hide: ({ reason, message }: DevnetError) =>
        new DevnetError({ reason, message: scrub(message, url).replaceAll(new URL(relay.url).host, url.host) })
    }
  })

/** Starts an anvil on a free loopback port. It ends with the scope, or with this process however that ends. */
export const make = (options: Options = {}): Effect.Effect<Devnet, DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    const binary = options.binary ?? (yield* anvil.locate)
    const fork = options.fork && (yield* forkThroughRelay(options.fork))
    const hide = fork?.hide ?? ((error: DevnetError) => error)
    const blockTime = options.blockTime === undefined ? undefined : Duration.toSeconds(options.blockTime)
    const hasFolder = options.args?.some((arg) => arg.startsWith("--cache-path"))
    const folder = hasFolder ? undefined : yield* anvil.stateFolder
    const { banner, port } = yield* anvil
      .start(binary, [
        "--host=127.0.0.1",
        "--port=0",
        ...flag("chain-id", options.chainId),
        ...flag("hardfork", options.hardfork),
        ...flag("slots-in-an-epoch", options.slotsPerEpoch),
        ...flag("block-time", blockTime),
        ...flag("ipc", options.ipcPath),
        ...flag("cache-path", folder),
        ...(options.automine === false && blockTime === undefined ? ["--no-mining"] : []),
        ...(fork?.args ?? []),
        ...(options.args ?? [])
      ])
      .pipe(Effect.mapError(hide))

    const url = `http://127.0.0.1:${port}`
    const upstream = yield* overHttp(new URL(url))
    const request = <A = unknown>(method: string, params: ReadonlyArray<unknown> = []) =>
      Effect.mapError(upstream(method, params) as Effect.Effect<A, Fault>, (fault) => hide(errorOf(method, fault)))
    const command = (method: string, ...params: ReadonlyArray<unknown>) => Effect.asVoid(request(method, params))

    return Devnet.of({
      url,
      wsUrl: `ws://127.0.0.1:${port}`,
      ipcPath: options.ipcPath,
      chainId: Number(yield* request<Hex>("eth_chainId")),
      accounts: accountsIn(banner) as unknown as Devnet["accounts"],
      request,
      mine: (blocks = 1) => command("anvil_mine", quantity(blocks)),
      setAutomine: (enabled) => command("evm_setAutomine", enabled),
      setBlockTime: (interval) => command("evm_setIntervalMining", Math.ceil(Duration.toSeconds(interval))),
      snapshot: request<Hex>("evm_snapshot"),
      revert: (snapshot) =>
        Effect.flatMap(request<boolean>("evm_revert", [snapshot]), (found) =>
          found
            ? Effect.void
            : new DevnetError({ reason: "Refused", message: `No snapshot ${snapshot}: each can be used only once` })
        ),
      reorg: (depth, replacements = []) =>
        command(
          "anvil_reorg",
          depth,
          replacements.map(({ offset, transaction }) => [transaction, offset ?? 0])
        ),
      rollback: (depth) => command("anvil_rollback", depth),
      dropTransaction: (hash) => Effect.map(request("anvil_dropTransaction", [hash]), Predicate.isNotNullable),
      setBaseFee: (wei) => command("anvil_setNextBlockBaseFeePerGas", quantity(wei)),
      setBalance: (address, wei) => command("anvil_setBalance", address, quantity(wei)),
      setCode: (address, code) => command("anvil_setCode", address, code)
    })
  })

/** An anvil for the lifetime of a Layer. */
export const layer = (options?: Options): Layer.Layer<Devnet, DevnetError> => Layer.scoped(Devnet, make(options))
