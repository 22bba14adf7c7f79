import { execFileSync } from "node:child_process"
import { Effect } from "effect"
import { Account, Hex, withAccount } from "effect-web3"
import * as ethers from "ethers"
import { Secp256k1, TxEnvelopeEip1559 } from "ox"
import { privateKeyToAccount } from "viem/accounts"
import { address, amount, bytes, times } from "../inputs.js"
import { nativeAccount } from "../nativeSigner.js"
import { entry, type Row, row } from "../row.js"

const transfer = (nonce: number) => ({
  chainId: 1,
  nonce,
  to: address(),
  value: amount(),
  maxFeePerGas: 30_000_000_000n,
  maxPriorityFeePerGas: 1_000_000_000n
})

const sign = (name: string, target: number, open: (key: Hex) => Effect.Effect<Account.Account, unknown>): Row =>
  row({ name, target }, async () => {
    type Batch = ReadonlyArray<ReturnType<typeof transfer>>
    const privateKey = bytes(32)
    const [ours, theirs, wallet] = [
      await Effect.runPromise(open(privateKey)),
      privateKeyToAccount(privateKey),
      new ethers.Wallet(privateKey)
    ]
    const gas = 21_000n
    return {
      input: () => times(400, transfer),
      entries: {
        us: entry((batch: Batch) =>
          Effect.forEach(batch, (one) => Account.signTransaction({ ...one, gasLimit: gas })).pipe(
            withAccount(ours),
            Effect.runPromise
          )
        ),
        viem: entry((batch: Batch) => Promise.all(batch.map((one) => theirs.signTransaction({ ...one, gas })))),
        ethers: entry((batch: Batch) =>
          Promise.all(batch.map((one) => wallet.signTransaction({ ...one, gasLimit: gas })))
        ),
        ox: entry((batch: Batch) =>
          batch.map((one) => {
            const envelope = TxEnvelopeEip1559.from({ ...one, nonce: BigInt(one.nonce), gas })
            const signature = Secp256k1.sign({ payload: TxEnvelopeEip1559.getSignPayload(envelope), privateKey })
            return TxEnvelopeEip1559.serialize(envelope, { signature })
          })
        )
      }
    }
  })

const importing = (name: string) =>
  entry(
    () => {
      const script = `
        await import("effect")
        const before = process.cpuUsage()
        await import("${name}")
        const { user, system } = process.cpuUsage(before)
        console.log((user + system) / 1000)`
      return Number(
        execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8", env: {} })
      )
    },
    (cpu) => cpu > 0
  )

export const localRows: ReadonlyArray<Row> = [
  sign("sign a transaction with @noble/curves", 0.8, Account.fromPrivateKey),
  sign("sign through layerSigner with native code", 6, (key) => nativeAccount(Hex.toBytes(key))),
  row({ name: "import, once effect is loaded", target: 3 }, () => ({
    input: () => undefined,
    entries: { us: importing("effect-web3"), viem: importing("viem"), ethers: importing("ethers") },
    costs: (cpu) => ({ CPU: cpu as number })
  }))
]
