"""The model that scores transfers: `model` to use one, `training` to make one."""
