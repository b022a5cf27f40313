from .model import Model
class McKean(Model): pass
class SodiumFront(Model): pass
