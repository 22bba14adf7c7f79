import * as Native from "effect/sql/SqlError"

export class SqlError extends Native.SqlError {
  constructor({ cause }) {
    super({ reason: new Native.UnknownError({ cause }) })
  }
}
