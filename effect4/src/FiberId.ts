/** Effect 4 does not ask who waits for a Deferred. */
export const none = undefined
