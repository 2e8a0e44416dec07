/** Takes the addon's place in a binary that is built where npm has installed none. */
throw new Error("this binary was built without node-datachannel's addon");
