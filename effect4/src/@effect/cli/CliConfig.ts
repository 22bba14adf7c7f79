import * as Layer from "effect/Layer"

/** Effect 4's help has neither setting. */
export const layer = (_: { readonly showBuiltIns: false; readonly showTypes: false }): Layer.Layer<never> => Layer.empty
