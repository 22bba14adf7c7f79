import type { SqlError } from "@effect/sql/SqlError"

import { codeOf, describe } from "./errors.js"

/** Node's codes for a broken socket, and PostgreSQL's for a lost connection, a shutdown, a start, a standby or no room. */
const codes =
  /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|EAI_AGAIN|08...|57P0[123]|25006|53300)$/

/** The drivers give these no code. The last is for a transaction that has lost its connection. */
const words =
  /connection (terminated|closed|is closed|timed out|error and is not queryable)|timeout exceeded when trying to connect|timed out waiting for a pooled connection|transaction has already ended/i

/** Whether the database is out of reach for now, as it is while it restarts or fails over. */
export const isDisconnection = (error: SqlError): boolean => codes.test(codeOf(error)) || words.test(describe(error))
