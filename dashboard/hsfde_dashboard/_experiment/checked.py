"""Parameters that refuse a bad value before anything has changed."""

from typing import Any

from param.parameterized import Parameterized, Parameters, Watcher, batch_call_watchers


class _Parameters(Parameters):
    def update(self, values: Any = (), /, **more: object) -> Any:
        """Param's own would keep the values before a bad one, and not tell their watchers."""
        checked = {name: self.self._checked(name, value) for name, value in dict(values, **more).items()}
        with batch_call_watchers(self.self):
            return super().update(checked)

    def unwatch(self, watcher: Watcher) -> None:
        """Param's own fails if one of the watched parameters has gone, as a knob may."""
        if watcher.what != "value":
            return super().unwatch(watcher)
        for name in watcher.parameter_names:
            if watcher in (listening := self.watchers.get(name, {}).get("value", [])):
                listening.remove(watcher)


class _Namespace:
    def __get__(self, checked: "Checked | None", owner: Any) -> Parameters:
        return owner._param__parameters if checked is None else checked._namespace()


class Checked(Parameterized):
    param = _Namespace()

    def _namespace(self) -> Parameters:
        return _Parameters(type(self), self=self)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, self._checked(name, value))

    def _force(self, name: str, value: object) -> None:
        """Set one constant. Param's `edit_constant` unlocks them all, which `pn.Param` does not survive."""
        parameter = self.param[name]
        readonly = parameter.readonly
        with batch_call_watchers(self):
            parameter.readonly = parameter.constant = False
            setattr(self, name, value)
            parameter.readonly, parameter.constant = readonly, True

    def _checked(self, name: str, value: object) -> object:
        """The value as it is to be kept. Raises ModelError if it is bad."""
        raise NotImplementedError
