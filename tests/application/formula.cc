#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula_function.h>

#include <cmath>
#include <random>
#include <thread>

#include "input_fixture.h"

namespace Interflux::internal
{
  namespace
  {
    const Variables at = {{0.3, -0.7, 1.1, 0.6, 0.8, 0, 1}};

    double evaluate(const std::string &text,
                    const std::string &definitions = "")
    {
      return Formula(text, Definitions(3, definitions), Scope::boundary)(at);
    }

    TEST(Formula, FollowsTheRulesOfMathematics)
    {
      const std::vector<std::pair<std::string, double>> cases = {
        {"-2^2", -4},
        {"-(x)^2", -0.09},
        {"2^3^2", 512},
        {"(2)^3^2", 512},
        {"2^(1 + 1)^2", 16},
        {"2^-(1 + 1)^2", 1. / 16},
        {"1/(x + 0.7)^2/2", 0.5},
        {"-cos(x - 0.3)^3", -1},
        {"2**-1", 0.5},
        {"1 - - -x", 0.7},
        {"+.5e1 + 1.", 6},
        {"if(0.2, 1, 2) + if(0, 10, 20)", 21},
        {"x > 0 & y > 0 ? 1 : inside | 0 ? 2 : 3", 2},
        {"(0.2 && 1) + (0.2 || 0)", 2},
        {"log(exp(2)) + log10(1000)", 5},
        {"atan2(1, 0) - PI/2 + Max(x, y, z)", 1.1},
        {"erf(x) + erfc(x) + int(2.6) + floor(y) + ceil(x)", 4},
        {"pow(2, 3)*cot(pi/4)*sec(0)*csc(pi/2)", 8},
        {"\u22122\u00a0×\u2009x² + 10⁻¹", -0.08},
        {"nx*nx + ny*ny + True", 2}};
      for (const auto &[text, value] : cases)
        EXPECT_NEAR(evaluate(text), value, 1e-14) << text;
      EXPECT_EQ(evaluate("pi"), std::acos(-1.));
      EXPECT_EQ(evaluate("_pi"), std::acos(-1.));
      EXPECT_EQ(evaluate("β*R + r", "β = 2; R = 3; r = 4;"), 10);
    }

    TEST(Formula, GivesNaNInsteadOfThrowing)
    {
      EXPECT_TRUE(std::isnan(evaluate("sqrt(y)")));
      EXPECT_TRUE(std::isnan(evaluate("if(log(y), 1, 2)")));
      EXPECT_EQ(evaluate("if(y < 0, 1, sqrt(y))"), 1);
    }

    TEST(Formula, NamesTheMistake)
    {
      const std::vector<std::pair<std::string, std::string>> cases = {
        {"1,5", "'1,5' has a decimal comma"},
        {"sin(0,25*x)", "'0,25' has a decimal comma"},
        {"x = 2", "assignment"},
        {"x += 2", "assignment"},
        {"0 < x <= 1", "cannot be chained"},
        {"2x", "is missing"},
        {"(x + 1", "never closed"},
        {"x + 1)", "closes nothing"},
        {"x +", "ends where"},
        {"sqr(x)", "Did you mean 'sqrt'"},
        {"x(1 - x)", "put * before"},
        {"sin x", "in brackets"},
        {"atan2(x)", "takes 2 arguments"},
        {"x ? 1", "':' is missing"},
        {"r1", "Did you mean 'r0'"},
        {"radios", "Did you mean 'radius'"},
        {"z", "does not exist in 2D"},
        {"depth", "depends on 'z'"},
        {"nx", "only in the interface's data"},
        {"1e999", "out of range"},
        {"1.2.3", "not a number"},
        {"5%", "no '%'"},
        {std::string(300, '(') + 'x' + std::string(300, ')'), "nest deeper"},
        {join(std::vector<std::string>(9000, "x"), "+"), "too long"}};
      const Definitions definitions(2,
                                    "r = 1; r0 = 1; radius = 1; depth = 1 - z");
      for (const auto &entry : cases)
        EXPECT_TRUE(mentions(
          refusal_of([&] { Formula(entry.first, definitions, Scope::volume); }),
          {entry.second}));
    }

    TEST(Formula, PointsAtTheMistake)
    {
      EXPECT_TRUE(mentions(refusal_of([] { evaluate("β + * 2", "β = 1"); }),
                           {"\n    β + * 2\n        ^"}));
    }

    TEST(Definitions, RefuseBadEntries)
    {
      const std::vector<std::pair<std::string, std::string>> cases = {
        {"a = 1; a = 2", "defined twice"},
        {"a = b; b = 1", "'b' is unknown"},
        {"a = a + 1", "'a' is unknown"},
        {"pi = 3", "built in"},
        {"2a = 1", "not a definition"},
        {"a = 1, b = 2", "separate them by ';'"},
        {"a =", "missing"}};
      for (const auto &entry : cases)
        EXPECT_TRUE(mentions(refusal_of([&] { Definitions(2, entry.first); }),
                             {entry.second}));
    }

    /// A random formula, and its value as C++ computes it.
    struct Sample
    {
      std::string text;
      double      value;
    };

    Sample random_sample(const std::vector<Sample> &leaves,
                         const int                  depth,
                         std::mt19937              &random)
    {
      if (depth == 0)
        return leaves[random() % leaves.size()];
      const Sample a = random_sample(leaves, depth - 1, random);
      const Sample b = random_sample(leaves, random() % depth, random);
      switch (random() % 7)
        {
          case 0:
            return {a.text + " + " + b.text, a.value + b.value};
          case 1:
            return {a.text + "-(" + b.text + ")", a.value - b.value};
          case 2:
            return {"(" + a.text + ")*-sin(" + b.text + ")",
                    -a.value * std::sin(b.value)};
          case 3:
            return {"-cos(" + a.text + ")**2", -std::pow(std::cos(a.value), 2)};
          case 4:
            return {"(" + a.text + ")/(1 + (" + b.text + ")^2)",
                    a.value / (1 + b.value * b.value)};
          case 5:
            return {"min(" + a.text + "," + b.text + ")",
                    std::min(a.value, b.value)};
          default:
            return {"(x < y ? " + a.text + " : " + b.text + ")", b.value};
        }
    }

    TEST(Definitions, RandomChainsAgreeWithDirectEvaluation)
    {
      std::mt19937 random(1);
      for (int trial = 0; trial < 200; ++trial)
        {
          std::vector<Sample> leaves = {
            {"x", at[0]}, {"y", at[1]}, {"0.25", 0.25}, {"-3", -3}};
          std::string definitions;
          for (int i = 0; i < 6; ++i)
            {
              const Sample sample = random_sample(leaves, random() % 3, random);
              const std::string name = "d" + std::to_string(i);
              definitions += name + " = " + sample.text + ";";
              leaves.push_back({name, sample.value});
            }
          const Sample sample = random_sample(leaves, 3, random);
          ASSERT_NEAR(evaluate(sample.text, definitions), sample.value, 1e-11)
            << definitions << ' ' << sample.text;
        }
    }

    TEST(Formula, RandomTextIsEvaluatedOrRefusedBeforeMuparser)
    {
      const std::vector<std::string> pieces = {
        "x", "x", "2", "3", ".",    "e",    "(",   "(", ")",
        ")", "+", "-", "*", "^",    "/",    ",",   "?", ":",
        "<", "=", "&", " ", "sin(", "max(", "if(", "²", "\xff"};
      std::mt19937 random(2);
      int          accepted = 0;
      for (int trial = 0; trial < 30000; ++trial)
        {
          std::string text;
          for (unsigned int n = 1 + random() % 8; n > 0; --n)
            text += pieces[random() % pieces.size()];
          const std::string outcome = refusal_of([&] { evaluate(text); });
          accepted += outcome == "accepted";
          ASSERT_FALSE(mentions(outcome, {"muparser"})) << text << outcome;
        }
      EXPECT_GT(accepted, 500);
    }

    TEST(Formula, ThreadsDoNotShareVariables)
    {
      const Formula formula(
        "2*r + x", Definitions(2, "r = x + y"), Scope::volume);
      std::array<int, 4>       wrong = {};
      std::vector<std::thread> threads;
      for (std::size_t t = 0; t < wrong.size(); ++t)
        threads.emplace_back([&, t] {
          for (double x = 0; x < 1e6; ++x)
            wrong[t] += formula({{x, 1. * t}}) != 3 * x + 2 * t;
        });
      for (std::thread &thread : threads)
        thread.join();
      EXPECT_EQ(wrong, (std::array<int, 4>{}));
    }

    TEST(Formula, ConstantsBecomeConstantFunctions)
    {
      using Constant = dealii::Functions::ConstantFunction<2>;
      const Definitions definitions(2, "k = sqrt(16); r = k*x");
      const auto        formula = [&](const std::string &text) {
        return Formula(text, definitions, Scope::volume);
      };
      const dealii::Point<2> point(3, 0);

      const auto constant = make_function<2>({formula("k/2"), formula("k")});
      EXPECT_NE(dynamic_cast<const Constant *>(constant.get()), nullptr);
      EXPECT_EQ(constant->value(point, 1), 4);

      const auto varying = make_function<2>({formula("k"), formula("r")});
      EXPECT_EQ(varying->value(point, 0), 4);
      EXPECT_EQ(varying->value(point, 1), 12);

      EXPECT_FALSE(make_interface_function<2>(formula("k - 4")));
    }
  } // namespace
} // namespace Interflux::internal
