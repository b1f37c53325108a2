package hearth;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import sun.misc.Unsafe;

/** Reaches into Spark and Java by name, as their signatures differ between releases. */
class Reflect {
  static final Unsafe UNSAFE = findUnsafe();

  static Class type(String name) throws Exception {
    return Class.forName(name, true, ClassLoader.getSystemClassLoader());
  }

  /** A Scala object. */
  static Object module(String name) throws Exception {
    return type(name + "$").getField("MODULE$").get(null);
  }

  /** Of an object, or a static one of a class. It needs no --add-opens, which would show. */
  static Object get(Object owner, String name) throws Exception {
    Field field = field(owner, name);
    if (field.getType() == int.class)
      return Integer.valueOf(UNSAFE.getInt(base(owner, field), offset(field)));
    if (field.getType().isPrimitive()) throw new IllegalArgumentException(field.toString());
    return UNSAFE.getObject(base(owner, field), offset(field));
  }

  static void set(Object owner, String name, Object value) throws Exception {
    Field field = field(owner, name);
    Object base = base(owner, field);
    if (field.getType() == boolean.class) {
      UNSAFE.putBooleanVolatile(base, offset(field), ((Boolean) value).booleanValue());
    } else if (field.getType() == byte.class) {
      UNSAFE.putByteVolatile(base, offset(field), ((Number) value).byteValue());
    } else if (field.getType() == int.class) {
      UNSAFE.putIntVolatile(base, offset(field), ((Number) value).intValue());
    } else if (value == null ? !field.getType().isPrimitive() : field.getType().isInstance(value)) {
      UNSAFE.putObjectVolatile(base, offset(field), value);
    } else {
      throw new IllegalArgumentException(field + " cannot take " + value);
    }
  }

  /** The public method of that name which takes exactly these arguments. */
  static Object call(Object owner, String name, Object... arguments) throws Exception {
    for (Method method : typeOf(owner).getMethods()) {
      if (method.getName().equals(name) && takes(method.getParameterTypes(), arguments)) {
        return method.invoke(owner, arguments);
      }
    }
    throw new NoSuchMethodException(typeOf(owner).getName() + "." + name);
  }

  /** For a class whose methods cannot be listed, as some name classes that Spark does not ship. */
  static MethodHandle method(Object owner, String name, Class result, Class... parameters)
      throws Exception {
    MethodType type = MethodType.methodType(result, parameters);
    return MethodHandles.publicLookup().findVirtual(owner.getClass(), name, type).bindTo(owner);
  }

  /**
   * Calls the longest constructor. Each parameter gets the next given value that fits, or a blank.
   */
  static Object make(String name, Object... given) throws Exception {
    Constructor longest = null;
    for (Constructor each : type(name).getConstructors()) {
      if (longest == null || each.getParameterCount() > longest.getParameterCount()) longest = each;
    }
    Class[] types = longest.getParameterTypes();
    List unused = new ArrayList(Arrays.asList(given));
    Object[] arguments = new Object[types.length];
    for (int index = 0; index < types.length; index++) {
      int fitting = 0;
      while (fitting < unused.size() && !fits(types[index], unused.get(fitting))) fitting++;
      arguments[index] = fitting < unused.size() ? unused.remove(fitting) : blank(types[index]);
    }
    return longest.newInstance(arguments);
  }

  private static Object blank(Class type) throws Exception {
    if (type == boolean.class) return Boolean.FALSE;
    if (type.isPrimitive()) return Integer.valueOf(0);
    if (type == String.class) return "";
    String[] empties = {
      "scala.None", "scala.collection.immutable.Nil", "scala.collection.immutable.Map$EmptyMap"
    };
    for (String name : empties) if (type.isInstance(module(name))) return module(name);
    return null;
  }

  private static boolean takes(Class[] types, Object[] arguments) {
    if (types.length != arguments.length) return false;
    for (int index = 0; index < types.length; index++) {
      if (!fits(types[index], arguments[index])) return false;
    }
    return true;
  }

  private static boolean fits(Class type, Object value) {
    if (type == int.class) return value instanceof Integer;
    if (type == long.class) return value instanceof Long;
    if (type == boolean.class) return value instanceof Boolean;
    return value == null ? !type.isPrimitive() : type.isInstance(value);
  }

  private static Class typeOf(Object owner) {
    return owner instanceof Class ? (Class) owner : owner.getClass();
  }

  private static Field field(Object owner, String name) throws Exception {
    for (Class type = typeOf(owner); type != null; type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        // Scala puts the class's name in front of a private field that another class uses.
        if (field.getName().equals(name) || field.getName().endsWith("$$" + name)) return field;
      }
    }
    throw new NoSuchFieldException(typeOf(owner).getName() + "." + name);
  }

  private static Object base(Object owner, Field field) {
    return Modifier.isStatic(field.getModifiers()) ? UNSAFE.staticFieldBase(field) : owner;
  }

  private static long offset(Field field) {
    boolean isStatic = Modifier.isStatic(field.getModifiers());
    return isStatic ? UNSAFE.staticFieldOffset(field) : UNSAFE.objectFieldOffset(field);
  }

  private static Unsafe findUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException error) {
      throw new IllegalStateException(error);
    }
  }
}
