import { describe, vi } from "vitest"

vi.mock("../src/internal/undiciPoster.js", () => ({ undiciPoster: () => undefined }))

// A bundle has no undici, and must behave the same on `node:http`.
describe("http", async () => void (await import("./http.test.js")))
describe("load", async () => void (await import("./load.test.js")))
describe("policy", async () => void (await import("./policy.test.js")))
describe("proxy", async () => void (await import("./proxy.test.js")))
