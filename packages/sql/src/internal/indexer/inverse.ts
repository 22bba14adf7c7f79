// The SQL with which a trigger writes down the statement that takes back one change of a row. Pure.

/** Every name in it is quoted. */
export interface Table {
  readonly name: string
  /** Those that can be written, so none that is generated from others. */
  readonly columns: ReadonlyArray<string>
  readonly key: ReadonlyArray<string>
}

export interface Dialect {
  /** An expression for the literal of a column, in the row before or after the change. */
  readonly literal: (row: "old" | "new", column: string) => string
  /** An expression for the condition that a column still has the value of this literal. */
  readonly stillHolds: (column: string, literal: string) => string
  /** What comes between the columns and the values of an INSERT. */
  readonly values: string
}

export const changes = ["INSERT", "UPDATE", "DELETE"] as const

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`

export const quoteText = (text: string): string => `'${text.replaceAll("'", "''")}'`

/**
 * An expression for each kind of change. That of an update is NULL if nothing changed. It restores only what did, and
 * finds no row if someone else has changed that since.
 */
export const inversesOf = (
  { columns, key, name }: Table,
  { literal, stillHolds, values }: Dialect
): Record<(typeof changes)[number], string> => {
  const where = key
    .map((column, at) => `${quoteText(` ${at === 0 ? "WHERE" : "AND"} ${column} = `)} || ${literal("new", column)}`)
    .join(" || ")
  const forChanged = (text: (column: string) => string) =>
    columns
      .map(
        (column) => `CASE WHEN ${literal("old", column)} = ${literal("new", column)} THEN '' ELSE ${text(column)} END`
      )
      .join(" || ")
  const assignments = forChanged((column) => `${quoteText(`,${column} = `)} || ${literal("old", column)}`)
  const unchanged = forChanged((column) => `' AND ' || ${stillHolds(column, literal("new", column))}`)
  const row = columns.map((column) => literal("old", column)).join(" || ',' || ")
  return {
    INSERT: `${quoteText(`DELETE FROM ${name}`)} || ${where}`,
    UPDATE: `${quoteText(`UPDATE ${name} SET `)} || NULLIF(substr(${assignments}, 2), '') || ${where} || ${unchanged}`,
    DELETE: `${quoteText(`INSERT INTO ${name} (${columns.join(",")}) ${values} (`)} || ${row} || ')'`
  }
}
