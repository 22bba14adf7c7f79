import { describe, vi } from "vitest"

vi.mock("../src/internal/undiciPoster.js", () => ({ undiciPoster: () => undefined }))

// A bundle has no undici, and must behave the same on `node:http`.
describe("http", () => import("./http.test.js"))
describe("load", () => import("./load.test.js"))
describe("policy", () => import("./policy.test.js"))
describe("proxy", () => import("./proxy.test.js"))
