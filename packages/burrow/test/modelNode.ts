import { createHash, createPublicKey, verify } from "node:crypto"
import { Effect } from "effect"
import { bytes, type Call, serveMethods } from "./grpcServer.js"

const isSigned = (signBytes: Buffer, { PublicKey, Signature }: any): boolean => {
  const key = { kty: "OKP", crv: "Ed25519", x: PublicKey.PublicKey.toString("base64url") }
  return verify(null, signBytes, createPublicKey({ key, format: "jwk" }), Signature.Signature)
}

/** A mempool with Burrow's rules for sequences, and its words for refusals. Accounts show no pending sequence. */
export const modelNode = (overrides: Record<string, (call: Call) => void> = {}) =>
  Effect.gen(function* () {
    const sequences = new Map<string, number>()
    const pool = new Map<string, any>()
    const state = { offers: 0, offersToLose: 0, answersToLose: 0, refusal: "", execution: {} as object }

    const waiting: Array<Call> = []
    const answerWaiting = () => {
      for (const call of waiting.splice(0)) {
        const { TxHash } = call.request
        if (pool.has(TxHash.toString("hex"))) call.reply({ Header: { TxHash, Height: 10 }, ...state.execution })
        else waiting.push(call)
      }
    }

    const admit = ({ Signatories, Tx }: any, hash: string): string | undefined => {
      const { Payload } = JSON.parse(Tx)
      const inputs: Array<any> = Payload.Inputs ?? [Payload.Input]
      const refuse = (why: string) =>
        `error 501 returned by Tendermint in BroadcastTxSync ABCI log: ${Tx}}}, error: ${why}`
      if (pool.has(hash)) return "tx already exists in cache"
      if (state.refusal) return refuse(state.refusal)
      for (const [index, { Address, Sequence }] of inputs.entries()) {
        if (!isSigned(Tx, Signatories[index])) return refuse("invalid signature")
        const last = sequences.get(Address) ?? 0
        if (Sequence === last + 1) continue
        return refuse(
          `Error invalid sequence in input TxInput{${Address}, Amount: 1, Sequence:${Sequence}}: input has sequence ` +
            `${Sequence}, but account has sequence ${last}, so expected input to have sequence ${last + 1}`
        )
      }
      for (const { Address, Sequence } of inputs) sequences.set(Address, Sequence)
      pool.set(hash, Payload)
    }

    const url = yield* serveMethods({
      Status: (call) => call.reply({ ChainID: "model", SyncInfo: { LatestBlockHeight: 9 } }),
      GetAccount: (call) => call.reply({ Address: call.request.Address, EVMCode: bytes("60") }),
      BroadcastTxAsync: (call) => {
        state.offers++
        if (state.offersToLose-- > 0) return call.cut()
        const hash = createHash("sha256").update(call.request.Envelope.Tx).digest("hex")
        const refusal = admit(call.request.Envelope, hash)
        if (state.answersToLose-- > 0) call.cut()
        else if (refusal) call.end(2, refusal)
        else call.reply({ TxHash: bytes(hash) })
        answerWaiting()
      },
      Tx: (call) => {
        waiting.push(call)
        answerWaiting()
      },
      ...overrides
    })
    return { url, state, accepted: () => [...pool.values()] }
  })
