import * as ConfigProvider from "effect/ConfigProvider"

export type { ConfigProvider } from "effect/ConfigProvider"

/** Effect 4's providers are all flat: they load one path at a time. */
export type Flat = Pick<ConfigProvider.ConfigProvider, "load">

export const makeFlat = (flat: Flat): Flat => flat

export const fromFlat = ({ load }: Flat): ConfigProvider.ConfigProvider => ConfigProvider.make(load)

export const fromMap = (
  map: ReadonlyMap<string, string>
): ConfigProvider.ConfigProvider & { readonly flattened: Flat } => {
  const provider = ConfigProvider.fromEnvRecord(Object.fromEntries(map), { preserveEmptyStrings: true })
  return Object.assign(provider, { flattened: provider })
}
