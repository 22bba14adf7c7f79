import { read, type Streaming, type Unary } from "./internal/grpc/methods.js"
import { resumable } from "./internal/grpc/resume.js"
import type * as M from "./Messages.js"

/** Blocks, transactions and events, with their framing. It includes the logs of reverted transactions, unmarked. */
export const stream: Streaming<M.BlocksRequest, M.StreamEvent> = resumable<M.StreamEvent>(
  "rpcevents.ExecutionEvents/Stream",
  ({ BeginBlock, BeginTx, EndBlock, Event }) => ({
    height: (BeginBlock ?? BeginTx?.TxHeader ?? Event?.Header ?? EndBlock)?.Height,
    endsBlock: EndBlock !== undefined
  })
)

/** A committed transaction. With `Wait`, the call lasts until the commit or its deadline. */
export const tx: Unary<M.TxRequest, M.TxExecution> = read("rpcevents.ExecutionEvents/Tx")

/** The matching events of each block that has some. Reverted transactions are left out, reverted inner calls are not. */
export const events: Streaming<M.BlocksRequest, M.EventsResponse> = resumable<M.EventsResponse>(
  "rpcevents.ExecutionEvents/Events",
  ({ Height }) => ({ height: Height, endsBlock: true })
)
