import * as Prompt from "effect/cli/Prompt"
import * as Effect from "effect/Effect"
import * as FileSystem from "effect/FileSystem"
import * as Path from "effect/Path"
import type { QuitError, Terminal } from "effect/Terminal"

/** Effect 4 asks for files for every prompt, though this one reads none. */
export const confirm = (options: { readonly message: string }): Effect.Effect<boolean, QuitError, Terminal> =>
  Effect.provide(Prompt.run(Prompt.Confirm(options)), [FileSystem.layerNoop({}), Path.layer])
