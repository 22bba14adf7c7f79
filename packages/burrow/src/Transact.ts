import { Effect } from "effect"
import { read, type Unary, write } from "./internal/grpc/methods.js"
import { refuseOnce } from "./internal/once.js"
import type * as M from "./Messages.js"

const send =
  <Request, Response>(method: string): Unary<Request, Response> =>
  (request) =>
    Effect.zipRight(refuseOnce(method), write<Request, Response>(method)(request))

/** Broadcasts an envelope, and waits for its block. The node signs one that has no signatories. */
export const broadcastTxSync: Unary<M.TxEnvelopeParam, M.TxExecution> = send("rpctransact.Transact/BroadcastTxSync")

/** Broadcasts an envelope, and answers once it is in the mempool. */
export const broadcastTxAsync: Unary<M.TxEnvelopeParam, M.Receipt> = send("rpctransact.Transact/BroadcastTxAsync")

/** Has the node sign, with the sequence as given. */
export const signTx: Unary<M.TxEnvelopeParam, M.TxEnvelope> = read("rpctransact.Transact/SignTx")

/** The node's own sign-bytes for a payload. */
export const formulateTx: Unary<M.Any, M.TxEnvelope> = read("rpctransact.Transact/FormulateTx")

/** Has the node sign a call, and waits for its block. A revert is a success that has an `Exception`. */
export const callTxSync: Unary<M.CallTx, M.TxExecution> = send("rpctransact.Transact/CallTxSync")

/** Has the node sign a call, and answers once it is in the mempool. */
export const callTxAsync: Unary<M.CallTx, M.Receipt> = send("rpctransact.Transact/CallTxAsync")

/** Runs a call and keeps nothing. It needs `Address`, and an `Input.Address` that exists. */
export const callTxSim: Unary<M.CallTx, M.TxExecution> = read("rpctransact.Transact/CallTxSim")

/** Runs code that is not on the chain, and keeps nothing. */
export const callCodeSim: Unary<M.CallCodeParam, M.TxExecution> = read("rpctransact.Transact/CallCodeSim")

/** Has the node sign a payment, and waits for its block. */
export const sendTxSync: Unary<M.SendTx, M.TxExecution> = send("rpctransact.Transact/SendTxSync")

/** Has the node sign a payment, and answers once it is in the mempool. */
export const sendTxAsync: Unary<M.SendTx, M.Receipt> = send("rpctransact.Transact/SendTxAsync")

/** Has the node sign a change of a name, and waits for its block. */
export const nameTxSync: Unary<M.NameTx, M.TxExecution> = send("rpctransact.Transact/NameTxSync")

/** Has the node sign a change of a name, and answers once it is in the mempool. */
export const nameTxAsync: Unary<M.NameTx, M.Receipt> = send("rpctransact.Transact/NameTxAsync")
