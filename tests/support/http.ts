/** Requests to a daemon at `url`, whose admin token is `token`. */
export function httpClient(url, token) {
  const client = {
    url,
    /** Gives `{status, body, headers}`, with JSON parsed. It sends no token by itself. */
    async request(method, path, options = {}) {
      const response = await fetch(url + path, { method, ...options });
      const isJson = response.headers.get("content-type")?.includes("json");
      return {
        status: response.status,
        headers: response.headers,
        body: await (isJson ? response.json() : response.text()),
      };
    },
    get: (path, options) => client.request("GET", path, options),
    post: (path, options) => client.request("POST", path, options),
    /** The management API, as its admin. */
    admin: (method, path, body) =>
      client.request(method, path, {
        body: JSON.stringify(body),
        headers: token ? { Authorization: `Bearer ${token}` } : {},
      }),
    command: (command) => client.admin("POST", "/dev/virtualcamera", { command }),
  };
  return client;
}
