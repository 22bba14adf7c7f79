import type { Row } from "../row.js"
import { codecRows } from "./codec.js"
import { localRows } from "./local.js"
import { networkRows } from "./network.js"
import { sendRows } from "./sends.js"

export const rows: ReadonlyArray<Row> = [...codecRows, ...networkRows, ...sendRows, ...localRows]
