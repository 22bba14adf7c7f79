// Each library behind one interface, with what its documentation offers for reliability switched on.
import { Effect, Layer, Logger, LogLevel, ManagedRuntime, Option, Stream } from "effect"
import { Account, type Address, Eth, type Hex, Journal, Logs, once, Provider, safeSend, send } from "effect-web3"
import * as ethers from "ethers"
import * as viem from "viem"
import { privateKeyToAccount } from "viem/accounts"
import { foundry } from "viem/chains"
import { createNonceManager, jsonRpc } from "viem/nonce"
import WebSocket from "ws"

export interface Settings {
  readonly urls: ReadonlyArray<string>
  readonly privateKey: Hex
  /** A file that outlives the client, for a library that can use one. */
  readonly journal: string
}

export interface Payment {
  readonly to: Address
  readonly value: bigint
  /** Blocks on top of its own. */
  readonly depth?: number
  /** For a library that takes an idempotency key. */
  readonly key?: string
}

export interface Seen {
  readonly id: string
  readonly isRemoved: boolean
}

export interface Client {
  /** The hash of the block that it reports the payment in. */
  readonly pay: (payment: Payment) => Promise<string>
  /** From a block in the past into the present. Errors are passed over, as a service would log them and go on. */
  readonly follow: (
    address: Address | Array<Address>,
    fromBlock: bigint,
    onLog: (log: Seen) => void,
    onHistoryError: () => void
  ) => void
  readonly balance: (address: Address) => Promise<bigint>
  /** The hashes of the newest block's transactions, read with the transactions in full. */
  readonly newestBlock: () => Promise<ReadonlyArray<string>>
  readonly close: () => Promise<unknown>
}

const pollMillis = 100
const retries = 5

export const idOf = (log: { readonly blockHash: unknown; readonly transactionHash: unknown }): string =>
  `${log.blockHash} ${log.transactionHash}`

const us = ({ urls, privateKey, journal }: Settings): Client => {
  const runtime = ManagedRuntime.make(
    Layer.mergeAll(
      Provider.layer({ url: urls, pollInterval: pollMillis }),
      Account.layerPrivateKey(privateKey),
      Journal.layerFile(journal)
    ).pipe(Layer.provideMerge(Logger.minimumLogLevel(LogLevel.None)))
  )
  const stop = new AbortController()
  const run: typeof runtime.runPromise = (effect) => runtime.runPromise(effect, stop)
  return {
    pay: ({ to, value, depth, key }) => {
      // The default is four blocks' time, and blocks here come sooner than on mainnet.
      const request = { to, value, bumpAfter: "2 seconds" } as const
      const sending = depth === undefined ? send(request) : safeSend(depth, request)
      return run(Effect.map(key === undefined ? sending : once(sending, key), (receipt) => receipt.blockHash))
    },
    follow: (address, fromBlock, onLog, onHistoryError) =>
      void run(
        Stream.runForEach(Logs.stream({ address, fromBlock }), ({ _tag, log }) =>
          Effect.sync(() => onLog({ id: idOf(log), isRemoved: _tag === "Removed" }))
        )
      ).catch(onHistoryError),
    balance: (address) => run(Eth.getBalance(address)),
    newestBlock: () =>
      run(
        Effect.map(Eth.getBlockByNumber("latest", true), (block) =>
          Option.getOrThrow(block).transactions.map(({ hash }) => hash)
        )
      ),
    close: () => {
      stop.abort()
      return runtime.dispose()
    }
  }
}

const withViem = ({ urls, privateKey }: Settings): Client => {
  const options = { retryCount: retries }
  const transports = urls.map((url) =>
    url.startsWith("ws")
      ? viem.webSocket(url, { ...options, reconnect: { attempts: 50, delay: 200 } })
      : viem.http(url, options)
  )
  // The exported nonce manager is this one, but shared by the whole process.
  const account = privateKeyToAccount(privateKey, { nonceManager: createNonceManager({ source: jsonRpc() }) })
  const client = viem
    .createWalletClient({
      account,
      chain: foundry,
      transport: transports.length > 1 ? viem.fallback(transports, options) : transports[0]!,
      pollingInterval: pollMillis,
      cacheTime: 0
    })
    .extend(viem.publicActions)
  const stops: Array<() => void> = []
  return {
    pay: async ({ to, value, depth = 0 }) => {
      const hash = await client.sendTransaction({ to, value })
      let isReplaced = false
      const receipt = await client.waitForTransactionReceipt({
        hash,
        confirmations: depth + 1,
        onReplaced: ({ reason }) => {
          isReplaced = reason !== "repriced"
        }
      })
      if (isReplaced) throw new Error("replaced")
      return receipt.blockHash
    },
    follow: (address, fromBlock, onLog, onHistoryError) => {
      const report = (logs: ReadonlyArray<viem.Log>) => {
        for (const log of logs) onLog({ id: idOf(log), isRemoved: log.removed })
      }
      // With a block to start from it polls a filter, also on a socket, which rides out more than a subscription does.
      void client.getLogs({ address, fromBlock }).then(report, onHistoryError)
      stops.push(client.watchEvent({ address, onLogs: report, onError: () => {}, fromBlock }))
    },
    balance: (address) => client.getBalance({ address }),
    newestBlock: async () =>
      (await client.getBlock({ includeTransactions: true })).transactions.map(({ hash }) => hash),
    close: async () => {
      for (const stop of stops) stop()
    }
  }
}

const withEthers = ({ urls, privateKey }: Settings): Client => {
  const network = ethers.Network.from(foundry.id)
  const options = { staticNetwork: network, pollingInterval: pollMillis, cacheTimeout: -1 }
  const providers = urls.map((url) =>
    url.startsWith("ws")
      ? new ethers.WebSocketProvider(() => new WebSocket(url).on("error", () => {}) as never, network, options)
      : new ethers.JsonRpcProvider(url, network, { ...options, batchMaxCount: 1 })
  )
  const provider =
    providers.length > 1 ? new ethers.FallbackProvider(providers, network, { ...options, quorum: 1 }) : providers[0]!
  const signer = new ethers.NonceManager(new ethers.Wallet(privateKey, provider))
  return {
    pay: async ({ to, value, depth = 0 }) => {
      const response = await signer.sendTransaction({ to, value }).catch((error) => {
        // As its documentation says to do when the count may be off.
        signer.reset()
        throw error
      })
      return (await response.wait(depth + 1))!.blockHash
    },
    follow: (address, fromBlock, onLog, onHistoryError) => {
      const report = (log: ethers.Log) => onLog({ id: idOf(log), isRemoved: log.removed })
      void provider.getLogs({ address, fromBlock }).then((logs) => logs.forEach(report), onHistoryError)
      void provider.on({ address }, report)
    },
    balance: (address) => provider.getBalance(address),
    newestBlock: async () => (await provider.getBlock("latest", true))!.prefetchedTransactions.map(({ hash }) => hash),
    close: async () => provider.destroy()
  }
}

export const clients: Record<string, (settings: Settings) => Client> = {
  "effect-web3": us,
  viem: withViem,
  ethers: withEthers
}
