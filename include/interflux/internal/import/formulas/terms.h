#ifndef interflux_internal_import_formulas_terms_h
#define interflux_internal_import_formulas_terms_h

#include <interflux/internal/import/formulas/formula.h>

#include <functional>
#include <memory>

namespace Interflux::internal
{
  /**
   * Formulas as a graph of operations, in which equal terms are one node.
   * muparser evaluates a formula at a point. This class answers what it cannot:
   * which conditions a formula has, what is left of it once they are decided,
   * and how large it can be in a box.
   */
  class Terms
  {
  public:
    /// The number of a node. Its operands have lower ones.
    using Term = unsigned int;

    /// An operation with its operands, or a number or a variable.
    struct Node
    {
      /// `number`, `variable`, a function's name, one of `+ - * / ^ && || ==
      /// !=`, or `negative` and `not`, to which all comparisons are reduced.
      std::string       operation;
      std::vector<Term> operands = {};
      double value = 0; ///< A number, or the index among the Variables.

      bool uses_position = false;
      bool uses_more =
        false; ///< It depends on a variable that is no coordinate.
      bool        may_jump = false;
      std::string name     = {}; ///< A definition that stands for it, if any.
    };

    /// @p definitions must outlive the object.
    explicit Terms(const Definitions &definitions);

    /// The term of a @p formula that Formula accepts.
    Term parse(const std::string &formula);

    const Node &operator[](const Term term) const
    {
      return nodes[term];
    }

    /// A formula for a term. Throws InputError if it is too long.
    std::string text_of(Term term) const;

    /// The first continuous function of the position whose sign a term depends
    /// on, through a comparison, `abs`, `sign`, `min` or `max`, and that @p
    /// is_usable.
    std::optional<Term>
    first_condition(Term term, const std::function<bool(Term)> &is_usable);

    /// What is left of a @p term where a @p condition is negative, or is not.
    Term decided(Term term, Term condition, bool is_negative);

    /// A @p term in which `floor` and its like are written as comparisons,
    /// where they take few values. @p range_of bounds a function of the
    /// position.
    Term unrolled(Term                                              term,
                  const std::function<std::array<double, 2>(Term)> &range_of);

    /// A @p term with @p fresh in place of the node @p old.
    Term substituted(Term term, Term old, Term fresh);

    /// A term and all that it depends on, in rising order.
    std::vector<Term> closure(Term term) const;

    const Definitions &definitions;

  private:
    class Parser;

    Term number(double value);
    Term named(const std::string &name);
    /// The node for an operation, simplified where operands are numbers.
    Term make(const std::string &operation, std::vector<Term> operands);
    Term intern(Node node);

    /// The floor of an @p argument, if that lies between two whole numbers.
    Term steps(Term argument, double least, double most);

    /// The function whose sign a term depends on directly, if any.
    std::optional<Term> condition_of(Term term);

    std::vector<Node>                                                  nodes;
    std::map<std::tuple<std::string, std::vector<Term>, double>, Term> numbers;
    std::map<std::string, Term>                                        by_name;
  };
} // namespace Interflux::internal

#endif
