import { Either, Schema } from "effect"
import { Abi, Address, type Hex, RpcSchema } from "effect-web3"
import * as ethers from "ethers"
import { AbiEvent, AbiFunction, Block } from "ox"
import * as viem from "viem"
import { address, amount, bytes, header, parsed, times, transaction, transferLog } from "../inputs.js"
import { entry, type Row, row } from "../row.js"

const transferItem = viem.getAbiItem({ abi: viem.erc20Abi, name: "transfer" })
const eventItem = viem.getAbiItem({ abi: viem.erc20Abi, name: "Transfer" })
const aggregateItem = viem.getAbiItem({ abi: viem.multicall3Abi, name: "aggregate3" })
const theirs = new ethers.Interface([transferItem, eventItem, aggregateItem])
const { getOrThrow } = Either

const each =
  <A, B>(run: (item: A) => B) =>
  (items: ReadonlyArray<A>): Array<B> =>
    items.map(run)

/** Joined strings are copied only when they are first read, which is part of the work. */
const encodeEach = <A>(encode: (item: A) => string): ((items: ReadonlyArray<A>) => Array<string>) =>
  each((item: A) => encode(item).trim())

const encodeTransfer = row({ name: "encode an ERC-20 transfer", target: 4 }, () => {
  type Args = readonly [Hex, bigint]
  const ours = Abi.method(transferItem)
  const prepared = viem.prepareEncodeFunctionData({ abi: [transferItem], functionName: "transfer" })
  const [fragment, item] = [theirs.getFunction("transfer")!, AbiFunction.from(transferItem)]
  return {
    input: () => times(3000, (): Args => [address(), amount()]),
    entries: {
      us: entry(encodeEach((args: Args) => getOrThrow(ours.encode(args)))),
      viem: entry(encodeEach((args: Args) => viem.encodeFunctionData({ ...prepared, args }))),
      ethers: entry(encodeEach((args: Args) => theirs.encodeFunctionData(fragment, args))),
      ox: entry(encodeEach((args: Args) => AbiFunction.encodeData(item, args)))
    }
  }
})

const encodeMulticall = row({ name: "encode 100 Multicall3 calls", target: 1.5 }, () => {
  type Calls = ReadonlyArray<{ target: Hex; allowFailure: boolean; callData: Hex }>
  const ours = Abi.method(aggregateItem)
  const prepared = viem.prepareEncodeFunctionData({ abi: [aggregateItem], functionName: "aggregate3" })
  const [fragment, item] = [theirs.getFunction("aggregate3")!, AbiFunction.from(aggregateItem)]
  return {
    input: () =>
      times(30, (): Calls => times(100, () => ({ target: address(), allowFailure: true, callData: bytes(36) }))),
    entries: {
      us: entry(encodeEach((calls: Calls) => getOrThrow(ours.encode([calls])))),
      viem: entry(encodeEach((calls: Calls) => viem.encodeFunctionData({ ...prepared, args: [calls] }))),
      ethers: entry(encodeEach((calls: Calls) => theirs.encodeFunctionData(fragment, [calls]))),
      ox: entry(encodeEach((calls: Calls) => AbiFunction.encodeData(item, [calls])))
    }
  }
})

const decodeMulticall = row({ name: "decode 100 Multicall3 results", target: 3 }, () => {
  const ours = Abi.method(aggregateItem)
  const [fragment, item] = [theirs.getFunction("aggregate3")!, AbiFunction.from(aggregateItem)]
  const results = () => times(100, () => ({ success: true, returnData: bytes(32) }))
  return {
    input: () => parsed(times(100, () => viem.encodeAbiParameters(aggregateItem.outputs, [results()]))),
    entries: {
      us: entry(each((data: Hex) => getOrThrow(ours.decodeResult(data)))),
      viem: entry(each((data: Hex) => viem.decodeFunctionResult({ abi: [aggregateItem], data }))),
      ethers: entry(
        each((data: Hex) => theirs.decodeFunctionResult(fragment, data)),
        each(([all]) => Array.from(all as Array<ethers.Result>, (one) => one.toObject()))
      ),
      ox: entry(each((data: Hex) => AbiFunction.decodeResult(item, data)))
    }
  }
})

const decodeLogs = (name: string, target: number, hasChecksums: boolean): Row =>
  row({ name, target, rounds: 7 }, () => {
    type Log = ReturnType<typeof transferLog>
    type Args = { readonly from: Hex; readonly to: Hex; readonly value: bigint }
    const ours = Abi.event(eventItem)
    const [fragment, item] = [theirs.getEvent("Transfer")!, AbiEvent.from(eventItem)]
    const spell = (address: string) => (hasChecksums ? address : address.toLowerCase())
    const plain = each(({ from, to, value }: Args) => [spell(from), spell(to), value])
    const show = (args: Args): Args =>
      hasChecksums ? { from: Address.checksum(args.from), to: Address.checksum(args.to), value: args.value } : args
    return {
      input: () => parsed(times(10_000, transferLog)),
      entries: {
        us: entry(
          each((log: Log) => show(getOrThrow(ours.decode(log)))),
          plain
        ),
        viem: entry(
          each((log: Log) => viem.decodeEventLog({ abi: [eventItem], ...log }).args),
          plain
        ),
        ethers: entry(
          each((log: Log) => theirs.decodeEventLog(fragment, log.data, log.topics) as unknown as Args),
          plain
        ),
        ox: entry(
          each((log: Log) => AbiEvent.decode(item, log, { checksumAddress: hasChecksums })),
          plain
        )
      }
    }
  })

const parseBlock = row({ name: "parse a block of 200 transactions", target: 2 }, () => {
  type Fields = Partial<Record<"hash" | "from" | "value" | "maxFeePerGas" | "nonce", unknown>>
  const plain = each((transactions: ReadonlyArray<unknown>) =>
    (transactions as ReadonlyArray<Fields>).map(({ hash, from, value, maxFeePerGas, nonce }) => [
      hash,
      String(from).toLowerCase(),
      value,
      maxFeePerGas ?? undefined,
      Number(nonce)
    ])
  )
  const decode = Schema.decodeUnknownSync(RpcSchema.Block)
  const network = ethers.Network.from(1)
  const provider = new ethers.JsonRpcProvider(undefined, network, { staticNetwork: network })
  const block = (number: number) => ({
    ...header(number),
    transactions: times(200, (index) => transaction(number, index))
  })
  return {
    input: () => parsed(times(8, block)) as Array<never>,
    entries: {
      us: entry(
        each((json: never) => decode(json).transactions),
        plain
      ),
      viem: entry(
        each((json: never) => viem.formatBlock(json).transactions),
        plain
      ),
      ethers: entry(
        each((json: never) => provider._wrapBlock(json, network).prefetchedTransactions),
        plain
      ),
      ox: entry(
        each((json: never): ReadonlyArray<unknown> => (Block.fromRpc(json) as Block.Block).transactions),
        plain
      )
    }
  }
})

export const codecRows: ReadonlyArray<Row> = [
  encodeTransfer,
  encodeMulticall,
  decodeMulticall,
  decodeLogs("decode 10,000 Transfer logs", 12, false),
  decodeLogs("the same, with checksummed addresses", 4, true),
  parseBlock
]
