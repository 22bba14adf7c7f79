export interface BindOptions {
  readonly inputs: ReadonlyArray<string>
  readonly out: string
  readonly only: ReadonlyArray<string>
  readonly pallets: ReadonlyArray<string>
  readonly check: boolean
  readonly watch: boolean
  readonly json: boolean
}

export const isUrl = (input: string): boolean => /^(http|ws)s?:\/\//i.test(input)

/** Why these options make no sense together, if they do not. */
export const conflictIn = ({ inputs, only, pallets, watch }: BindOptions): string | undefined => {
  if (pallets.length === 0) {
    if (inputs.length === 0) return "Missing argument <path>"
    return inputs.some(isUrl) ? "Choose the node's pallets with --pallet." : undefined
  }
  if (only.length > 0) return "Give either --only, for contracts, or --pallet, not both."
  if (inputs.length > 1) return "With --pallet, give one file or one URL."
  return watch && inputs.every(isUrl) ? "--watch needs a file, and not a node." : undefined
}
