// What is shown lives in the address's fragment, so every view is a link and Back works.

export const place = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();

export const linkTo = (changes) => `#${queryOf({ ...place(), ...changes })}`;

export const linkToAlert = ({ id, timestamp }) => linkTo({ id, timestamp });

export const FIRST_PAGE = { offset: null, upto: null };
