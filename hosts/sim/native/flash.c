// What preloading does to objects. The SDK copies unfrozen ones to RAM with a warning; here they are refused.
#include "engine.h"

typedef void Visitor(txMachine *the, txSlot *slot);

static void each_slot(txMachine *the, Visitor *visit) {
  for (txSlot *heap = the->firstHeap; heap; heap = heap->next) {
    for (txSlot *slot = heap + 1; slot < heap->value.reference; slot++) visit(the, slot);
  }
}

static txKind internal_kind(const txSlot *instance) {
  return instance->next && (instance->next->flag & XS_INTERNAL_FLAG) ? instance->next->kind
                                                                     : XS_UNDEFINED_KIND;
}

static bool is_function(const txSlot *instance) {
  txKind kind = internal_kind(instance);
  return kind == XS_CODE_KIND || kind == XS_CODE_X_KIND || kind == XS_CALLBACK_KIND ||
         kind == XS_CALLBACK_X_KIND;
}

static bool is_container(const txSlot *instance) {
  txKind kind = internal_kind(instance);
  return kind == XS_MAP_KIND || kind == XS_SET_KIND || kind == XS_WEAK_MAP_KIND || kind == XS_WEAK_SET_KIND ||
         kind == XS_ARRAY_BUFFER_KIND || kind == XS_DATA_VIEW_KIND || kind == XS_TYPED_ARRAY_KIND ||
         kind == XS_REGEXP_KIND;
}

static void freeze_properties(txSlot *property) {
  for (; property; property = property->next) {
    if (property->kind == XS_PRIVATE_KIND) freeze_properties(property->value.private.first);
    if (property->kind != XS_ACCESSOR_KIND) property->flag |= XS_DONT_SET_FLAG;
    property->flag |= XS_DONT_DELETE_FLAG;
  }
}

static void freeze(txSlot *instance) {
  instance->flag |= XS_DONT_PATCH_FLAG;
  freeze_properties(instance->next);
}

void freeze_built_ins(txMachine *the) {
  for (int index = mxInstanceInspectorsStackIndex + 1; index < mxEmptyCodeStackIndex; index++) {
    txSlot *built_in = &the->stackPrototypes[-1 - index];
    if (built_in->kind == XS_REFERENCE_KIND) freeze(built_in->value.reference);
  }
}

static void freeze_like_the_linker(txMachine *the, txSlot *slot) {
  (void)the;
  if (slot->kind != XS_INSTANCE_KIND) return;
  if (is_container(slot) || is_function(slot)) freeze(slot);
  if (!is_function(slot)) return;
  for (txSlot *property = slot->next; property; property = property->next) {
    if (property->ID == mxID(_prototype) && property->kind == XS_REFERENCE_KIND)
      freeze(property->value.reference);
  }
}

typedef struct {
  txMachine *the;
  const char *module;
  char *report;
  size_t size;
} Audit;

static void complain(Audit *audit, txID name, const char *problem) {
  const char *key = name == XS_NO_ID ? NULL : fxGetKeyName(audit->the, name);
  size_t used = strlen(audit->report);
  snprintf(audit->report + used, audit->size - used, "%s%s: %s %s", used ? "\n" : "", audit->module,
           key ? key : "a value", problem);
}

static bool is_writable(const txSlot *slot) {
  return slot->kind != XS_ACCESSOR_KIND && !(slot->flag & XS_DONT_SET_FLAG);
}

static void audit_instance(Audit *audit, txSlot *instance, txID name);

static void audit_value(Audit *audit, txSlot *slot, txID name) {
  if (slot->kind == XS_REFERENCE_KIND) audit_instance(audit, slot->value.reference, name);
  if (slot->kind != XS_ACCESSOR_KIND) return;
  audit_instance(audit, slot->value.accessor.getter, name);
  audit_instance(audit, slot->value.accessor.setter, name);
}

static void audit_variable(Audit *audit, txSlot *variable, txID name) {
  bool holds_function = variable->kind == XS_REFERENCE_KIND && is_function(variable->value.reference);
  if (is_writable(variable) && !holds_function) complain(audit, name, "is not const");
  variable->flag |= XS_DONT_SET_FLAG;
  audit_value(audit, variable, name);
}

static void audit_environment(Audit *audit, txSlot *environment) {
  for (; environment; environment = environment->value.instance.prototype) {
    for (txSlot *slot = environment->next; slot; slot = slot->next) {
      if (slot->kind == XS_CLOSURE_KIND) audit_variable(audit, slot->value.closure, slot->ID);
    }
  }
}

static void audit_instance(Audit *audit, txSlot *instance, txID name) {
  if (!instance || (instance->flag & XS_LEVEL_FLAG)) return;
  instance->flag |= XS_LEVEL_FLAG;
  bool frozen = instance->flag & XS_DONT_PATCH_FLAG;
  for (txSlot *slot = instance->next; slot; slot = slot->next) {
    if (!(slot->flag & XS_INTERNAL_FLAG)) {
      frozen = frozen && !is_writable(slot);
      audit_value(audit, slot, slot->ID);
    } else if (slot->kind == XS_CODE_KIND || slot->kind == XS_CODE_X_KIND) {
      audit_environment(audit, slot->value.code.closures);
    } else if (slot->kind == XS_PRIVATE_KIND) {
      for (txSlot *field = slot->value.private.first; field; field = field->next)
        audit_value(audit, field, name);
    } else if (slot->kind == XS_ARRAY_KIND) {
      for (txIndex i = 0; i < fxGetIndexSize(audit->the, slot); i++) {
        frozen = frozen && !is_writable(&slot->value.array.address[i]);
        audit_value(audit, &slot->value.array.address[i], name);
      }
    }
  }
  if (!frozen) complain(audit, name, "is not frozen");
}

void report_mutable_state(txMachine *the, char *report, size_t size) {
  fxCollectGarbage(the);
  each_slot(the, freeze_like_the_linker);
  txSlot *realm = mxModuleInstanceInternal(mxProgram.value.reference)->value.module.realm;
  for (txSlot *module = mxOwnModules(realm)->value.reference->next; module; module = module->next) {
    Audit audit = {the, fxGetKeyName(the, module->ID), report, size};
    for (txSlot *export = mxModuleExports(module)->value.reference->next; export; export = export->next) {
      if (export->value.export.closure) audit_variable(&audit, export->value.export.closure, export->ID);
    }
  }
}

// A clone's collector must not try to move these.
static void pin_data(txSlot *slot) {
  if (slot->kind == XS_STRING_KIND) slot->kind = XS_STRING_X_KIND;
  if (slot->kind == XS_KEY_KIND) slot->kind = XS_KEY_X_KIND;
  if (slot->kind == XS_BIGINT_KIND) slot->kind = XS_BIGINT_X_KIND;
}

static void make_read_only(txMachine *the, txSlot *slot) {
  pin_data(slot);
  if (slot->kind == XS_CLOSURE_KIND) {
    slot->value.closure->flag |= XS_DONT_SET_FLAG;
    slot->value.closure->ID = XS_NO_ID;
  } else if (slot->kind == XS_ARRAY_KIND) {
    for (txIndex i = 0; i < fxGetIndexSize(the, slot); i++) pin_data(&slot->value.array.address[i]);
  } else if (slot->kind == XS_INSTANCE_KIND) {
    slot->flag &= (txFlag)~XS_LEVEL_FLAG;
    slot->ID = XS_NO_ID;
    freeze(slot);
  }
}

void move_to_flash(txMachine *the) {
  fxShareMachine(the);
  each_slot(the, make_read_only);
  the->aliasCount = 0;
}
