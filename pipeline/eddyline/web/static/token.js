// The cookie only reads. To give a verdict the page presents the token, which this tab keeps.

const KEY = "eddyline-token";

export const keepToken = (token) => sessionStorage.setItem(KEY, token);

export function authorisation() {
  const token = sessionStorage.getItem(KEY);
  // A header takes bytes, one to a character.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token ?? ""));
  return token ? { Authorization: `Bearer ${bytes}` } : {};
}

document
  .querySelector(".sign-in")
  ?.addEventListener("submit", ({ target }) => keepToken(target.elements.token.value));
