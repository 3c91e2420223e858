// Has the compiler tell which calls a class accepts. Nothing here is ever run: each answer is the name of a symbol,
// `allocfuzz_answer<question, figures...>`, which src/targets/recognise/cpp-class/probe.ts reads from the object file.
#ifndef ALLOCFUZZ_PROBE_HPP
#define ALLOCFUZZ_PROBE_HPP

#include <utility>

#include "../allocfuzz.hpp"

template <long long...> [[gnu::used]] void allocfuzz_answer() {}

// Defines a call of a member, in a form that can be tried without an error.
#define ALLOCFUZZ_MEMBER(Call, ...)                                                               \
  struct Call {                                                                                   \
    template <class Class, class... Arguments>                                                    \
    static auto on(Class &object, Arguments &...given) -> decltype(object.__VA_ARGS__(given...)); \
  }

namespace allocfuzz::probe {

struct Constructor {
  template <class Class, class... Arguments>
  static auto on(Class &, Arguments &...given) -> decltype(::new (static_cast<void *>(nullptr)) Class(given...));
};

template <class Call, class Class, class... Arguments>
concept Accepts = requires(Class &object, Arguments &...given) { Call::on(object, given...); };

template <class Call, class Class, class... Arguments>
using ResultOf = decltype(Call::on(std::declval<Class &>(), std::declval<Arguments &>()...));

// The kinds of parameter and result. probe.ts knows them by the same numbers; an integer's is its count of value bits.
enum Kind {
  unknown = 0,
  integer = 100,
  flag,
  align_value,
  choice,
  void_pointer,
  text,
  byte_pointer,
  resource,
  pointer_address,
  typed_pointer,
  span,
  object,
  nothing,
  itself,
  // A result whose destructor frees its block.
  owner,
  // Only as guesses.
  any_pointer,
  anything,
};

template <class T> constexpr int kind_of() {
  using Pointee = std::remove_cv_t<std::remove_pointer_t<T>>;
  if constexpr (std::is_void_v<T>) return nothing;
  else if constexpr (std::is_same_v<T, bool>) return flag;
  else if constexpr (std::is_integral_v<T>) return 8 * sizeof(T) - std::is_signed_v<T>;
  else if constexpr (std::is_same_v<T, std::align_val_t>) return align_value;
  else if constexpr (std::is_enum_v<T>) return choice;
  else if constexpr (requires(T view) { typename T::element_type; T::extent; view.data(); }) return span;
  else if constexpr (std::is_class_v<T>) return object;
  else if constexpr (std::is_same_v<T, void **>) return pointer_address;
  else if constexpr (!std::is_pointer_v<T> || std::is_pointer_v<Pointee> || std::is_function_v<Pointee>) return unknown;
  else if constexpr (std::is_void_v<Pointee>) return void_pointer;
  else if constexpr (std::is_same_v<T, const char *>) return text;
  else if constexpr (requires { requires sizeof(Pointee) == 1 && std::is_scalar_v<Pointee>; }) return byte_pointer;
  else if constexpr (requires(T upstream) { upstream->is_equal(*upstream); }) return resource;
  else return typed_pointer;
}

constexpr bool covers(int wanted, int kind) {
  if (wanted == integer) return kind > unknown && kind < integer;
  if (wanted == any_pointer) return kind >= void_pointer && kind <= typed_pointer;
  return wanted == anything || wanted == kind;
}

// Converts to every type of one kind and to no other, so a call with it compiles only if the parameter is of that kind.
template <int Wanted> struct Argument {
  template <class T> requires(covers(Wanted, kind_of<std::remove_cv_t<T>>())) operator T &() const;
};

// The guesses, one for each parameter, only tell overloads apart.
template <class Class, class Call, int... Guesses> struct Signature {
  template <size_t At, int Wanted, size_t... Each> static constexpr bool takes(std::index_sequence<Each...>) {
    return Accepts<Call, Class, Argument<Each == At ? Wanted : Guesses>...>;
  }

  template <size_t At, int Wanted, int... Others> static constexpr int first_taken() {
    constexpr int guesses[] = {Guesses...};
    if constexpr (covers(guesses[At], Wanted)) {
      if constexpr (takes<At, Wanted>(std::make_index_sequence<sizeof...(Guesses)>())) return Wanted;
    }
    if constexpr (sizeof...(Others) > 0) return first_taken<At, Others...>();
    return unknown;
  }

  template <size_t At> static constexpr int kind_at() {
    return first_taken<At, 64, 63, 32, 31, 16, 15, 8, 7, flag, align_value, choice, void_pointer, text, byte_pointer,
                       resource, pointer_address, typed_pointer, span, object>();
  }
};

template <class T> concept HoldsPointer = std::is_pointer_v<decltype(allocfuzz::pointer_in(std::declval<T &>()))>;

template <class Class, class T> constexpr bool is_element_of() {
  return std::is_same_v<T, Object> || requires { requires std::is_same_v<T, typename Class::value_type>; };
}

// Answers: the result's kind; the size and alignment of what it points to, or 0; whether that is the class's element
// type; and the parameters' kinds.
template <int Question, class Class, class Result, int... Kinds> void answer_with() {
  using Plain = std::remove_cvref_t<Result>;
  if constexpr (std::is_same_v<std::remove_pointer_t<Plain>, Class> && !std::is_same_v<Result, Class>) {
    allocfuzz_answer<Question, itself, 0, 0, 0, Kinds...>();
  } else if constexpr (HoldsPointer<Plain>) {
    using Pointee = std::remove_cv_t<std::remove_pointer_t<decltype(allocfuzz::pointer_in(std::declval<Plain &>()))>>;
    using Element = std::conditional_t<std::is_void_v<Pointee> || !requires { sizeof(Pointee); }, char, Pointee>;
    constexpr int kind = std::is_trivially_destructible_v<std::remove_reference_t<decltype(allocfuzz::unwrapped(
                             std::declval<Plain &>()))>> ? kind_of<Plain>() : owner;
    allocfuzz_answer<Question, kind, sizeof(Element), alignof(Element), is_element_of<Class, Pointee>(), Kinds...>();
  } else {
    allocfuzz_answer<Question, kind_of<Plain>(), 0, 0, 0, Kinds...>();
  }
}

template <int Question, class Class, class Call, int... Kinds> void answer_if_accepted() {
  if constexpr (((Kinds != unknown) && ...) && Accepts<Call, Class, Argument<Kinds>...>)
    answer_with<Question, Class, ResultOf<Call, Class, Argument<Kinds>...>, Kinds...>();
}

// Can this call be made from outside the class, and with what?
template <int Question, class Class, class Call, int... Guesses> void ask() {
  []<size_t... At>(std::index_sequence<At...>) {
    answer_if_accepted<Question, Class, Call, Signature<Class, Call, Guesses...>::template kind_at<At>()...>();
  }(std::make_index_sequence<sizeof...(Guesses)>());
}

// Does one member take what another returns, as with markers?
template <int Question, class Class, class Giver, class Taker> void ask_pair() {
  if constexpr (requires { requires Accepts<Taker, Class, std::remove_cvref_t<ResultOf<Giver, Class>>>; })
    allocfuzz_answer<Question>();
}

template <int Question, class Class> void ask_abstract() {
  if constexpr (std::is_abstract_v<Class>) allocfuzz_answer<Question>();
}

} // namespace allocfuzz::probe

#endif
