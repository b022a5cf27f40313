"""Reading a message as a user would. Each test in this folder provokes one, does as it says, and checks the answer."""

import re

import pytest

import sdlib as sd


def refusal(error, advice, function, /, *arguments, **options):
    """The message with which a call is refused, which must hold the advice."""
    with pytest.raises(error, match=re.escape(advice)) as caught:
        function(*arguments, **options)
    return str(caught.value)


def remark(advice, function, /, *arguments, **options):
    """What a call returns, and its warning, which must hold the advice."""
    with pytest.warns(sd.ResultWarning, match=re.escape(advice)) as caught:
        result = function(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def number_after(words, message):
    """The number that a message names."""
    return float(re.search(re.escape(words) + r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)", message)[1])
