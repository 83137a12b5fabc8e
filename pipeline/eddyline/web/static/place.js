// What is shown lives in the address's fragment, so every view is a link and Back works.

export const place = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();

export const linkTo = (changes) => `#${queryOf({ ...place(), ...changes })}`;

/** The page lists cases, unless its address asks for the alerts or names one. */
export const isOnAlerts = () => place().list === "alerts" || "id" in place();

/** To an alert or a case. */
export const linkToItem = ({ id, timestamp }) => linkTo(timestamp ? { id, timestamp } : { case: id });

export const FIRST_PAGE = { offset: null, upto: null };
