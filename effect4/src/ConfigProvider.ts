export type { ConfigProvider } from "effect/ConfigProvider"
